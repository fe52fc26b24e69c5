//! Learns which files a save writes, and leaves the user's files as they were.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::thread::ThreadId;

use paceline_link::calls::Piece;

use super::{Intent, open_files};

const PIECE: usize = 1 << 20;

pub struct Watch {
    label: String,
    /// The thread that was asked to save.
    saver: ThreadId,
    /// What was written, and what the saver overwrote there: perhaps one of the user's own saves.
    written: BTreeMap<PathBuf, Option<Vec<u8>>>,
}

impl Watch {
    pub fn new(label: String) -> Self {
        Self { label, saver: std::thread::current().id(), written: BTreeMap::new() }
    }

    /// A file that is appended to is a log, unless it bears our label.
    pub(super) fn note(&mut self, path: &Path, intent: Intent) {
        let state: bool = match intent {
            Intent::Replace | Intent::Update => true,
            Intent::Append | Intent::ReadAndAppend | Intent::MakeFolder => self.is_ours(path),
            // It may be about to be rotated, and must then be put back too.
            Intent::Remove => path.is_file(),
            Intent::Look | Intent::Read => false,
        };
        if state {
            let overwrites: bool = matches!(intent, Intent::Replace | Intent::Remove)
                && std::thread::current().id() == self.saver;
            let before =
                || (overwrites && path.is_file()).then(|| std::fs::read(path).ok()).flatten();
            self.written.entry(path.to_owned()).or_insert_with(before);
        }
    }

    /// The files as they are now. An empty one has one empty piece.
    pub fn pieces(&self) -> Result<Vec<Piece>, String> {
        let mut files: Vec<PathBuf> = Vec::new();
        let unreadable = |path: &Path, error: io::Error| {
            format!("its save file {} cannot be read: {error}", path.display())
        };
        for path in self.written.keys() {
            list(path, &mut files).map_err(|error| unreadable(path, error))?;
        }
        files.sort();
        files.dedup();
        let mut pieces: Vec<Piece> = Vec::new();
        for path in files {
            let bytes: Vec<u8> = std::fs::read(&path).map_err(|error| unreadable(&path, error))?;
            let chunks = bytes.chunks(PIECE).chain(bytes.is_empty().then_some(&[][..]));
            pieces.extend(chunks.map(|chunk| Piece {
                path: path.clone().into(),
                bytes: chunk.to_vec().into(),
                checksum: crc32fast::hash(chunk),
            }));
        }
        Ok(pieces)
    }

    /// Removes what bears our label and puts back what was overwritten. Anything else stays,
    /// because it may be a result.
    pub fn tidy(self) {
        let open: Vec<PathBuf> = open_files().into_iter().map(|(_, path)| path).collect();
        // A file that stays open is a new log, and what was moved aside for it must stay so.
        let is_open = |path: &Path| path.canonicalize().is_ok_and(|path| open.contains(&path));
        let rotates_a_log: bool =
            self.written.iter().any(|(path, before)| before.is_some() && is_open(path));
        for (path, before) in &self.written {
            if self.is_ours(path) {
                let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
            } else if let Some(before) = before.as_ref().filter(|_| !rotates_a_log) {
                let _ = std::fs::write(path, before);
            }
        }
    }

    fn is_ours(&self, path: &Path) -> bool {
        path.as_os_str()
            .as_bytes()
            .windows(self.label.len())
            .any(|part| part == self.label.as_bytes())
    }
}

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
