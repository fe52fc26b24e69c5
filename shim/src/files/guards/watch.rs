//! Learns which files a save writes, and leaves the user's files as they were.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::thread::ThreadId;

use paceline_link::calls::Chunk;
use paceline_link::failure::{Failure, Kind};

use super::access::Access;
use crate::system::descriptors::open_files;

const CHUNK: usize = 1 << 20;

pub struct Watch {
    /// The label of the save that we asked for.
    label: String,
    /// The thread that was asked to save.
    saver: ThreadId,
    written: BTreeSet<PathBuf>,
    /// What the saver overwrote or removed: perhaps one of the user's own saves.
    overwritten: BTreeMap<PathBuf, Original>,
}

/// What was at a path.
enum Original {
    Link(PathBuf),
    File(Vec<u8>, Metadata),
}

impl Original {
    fn at(path: &Path) -> Option<Self> {
        let found = path.symlink_metadata().ok()?;
        match found.is_file() {
            true => Some(Self::File(std::fs::read(path).ok()?, found)),
            false => path.read_link().ok().map(Self::Link),
        }
    }

    /// Never writes through a link that the save has made.
    fn put_back(&self, path: &Path) -> io::Result<()> {
        let identity = |it: &Metadata| (it.is_file(), it.ino(), it.nlink());
        match self {
            Self::Link(target) if path.read_link().is_ok_and(|now| now == *target) => Ok(()),
            Self::Link(target) => {
                let _ = std::fs::remove_file(path);
                std::os::unix::fs::symlink(target, path)
            }
            Self::File(bytes, before) => {
                if !path.symlink_metadata().is_ok_and(|now| identity(&now) == identity(before)) {
                    let _ = std::fs::remove_file(path);
                    File::options().write(true).create_new(true).mode(0o600).open(path)?;
                }
                std::fs::write(path, bytes)?;
                std::fs::set_permissions(path, before.permissions())
            }
        }
    }
}

impl Watch {
    pub fn new(label: String) -> Self {
        Self {
            label,
            saver: std::thread::current().id(),
            written: BTreeSet::new(),
            overwritten: BTreeMap::new(),
        }
    }

    /// A file that is appended to is a log, unless it bears our label.
    pub(super) fn note(&mut self, path: &Path, access: Access) {
        let is_state = match access {
            Access::Replace | Access::Update => true,
            Access::Append | Access::ReadAndAppend | Access::MakeFolder => self.has_label(path),
            // It may be about to be rotated, and must then be put back too.
            Access::Remove => path.is_file() || path.is_symlink(),
            Access::Query | Access::Read => false,
        };
        let overwrites = matches!(access, Access::Replace | Access::Remove)
            && std::thread::current().id() == self.saver;
        let first = is_state && self.written.insert(path.to_owned());
        if first && overwrites {
            self.keep(path);
        }
        // Opening a link writes its target, where a rename replaces the link itself.
        if overwrites
            && access == Access::Replace
            && path.is_symlink()
            && let Ok(target) = path.canonicalize()
            && !self.written.contains(&target)
        {
            self.keep(&target);
        }
    }

    fn keep(&mut self, path: &Path) {
        if !self.overwritten.contains_key(path) {
            self.overwritten.extend(Original::at(path).map(|it| (path.to_owned(), it)));
        }
    }

    /// The files as they are now. An empty one has one empty chunk.
    pub fn chunks(&self) -> Result<Vec<Chunk>, Failure> {
        let mut files: Vec<PathBuf> = Vec::new();
        let unreadable = |path: &Path, error: io::Error| {
            let path = path.display();
            Kind::Federate.transient(format!("its save file {path} cannot be read: {error}"))
        };
        for path in &self.written {
            list(path, &mut files).map_err(|error| unreadable(path, error))?;
        }
        files.sort();
        files.dedup();
        let mut chunks: Vec<Chunk> = Vec::new();
        for path in files {
            let bytes = std::fs::read(&path).map_err(|error| unreadable(&path, error))?;
            let parts = bytes.chunks(CHUNK).chain(bytes.is_empty().then_some(&[][..]));
            chunks.extend(parts.map(|chunk| Chunk {
                path: path.clone().into(),
                bytes: chunk.to_vec().into(),
                checksum: crc32fast::hash(chunk),
            }));
        }
        Ok(chunks)
    }

    /// Removes what bears our label and puts back what was overwritten. Anything else stays,
    /// because it may be a result.
    pub fn tidy(self) {
        let open: Vec<PathBuf> = open_files().into_iter().map(|(_, path)| path).collect();
        // A file that stays open is a new log, and what was moved aside for it must stay so.
        let is_open = |path: &Path| path.canonicalize().is_ok_and(|path| open.contains(&path));
        let rotates_a_log = self.overwritten.keys().any(|path| is_open(path));
        for path in self.written.iter().filter(|path| self.has_label(path)) {
            let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
        }
        for (path, original) in &self.overwritten {
            if !rotates_a_log && !self.has_label(path) {
                let _ = original.put_back(path);
            }
        }
    }

    fn has_label(&self, path: &Path) -> bool {
        path.as_os_str()
            .as_bytes()
            .windows(self.label.len())
            .any(|part| part == self.label.as_bytes())
    }
}

/// Adds a file, or all that are in a folder.
fn list(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if path.is_file() {
        files.push(path.to_owned());
    } else if path.is_dir() && !path.is_symlink() {
        for entry in std::fs::read_dir(path)? {
            list(&entry?.path(), files)?;
        }
    }
    Ok(())
}
