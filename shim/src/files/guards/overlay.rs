//! A guest's private view of the file system, from its start until its commit.
//!
//! A guest repeats the federate's start-up, which may well begin by emptying its log. So whatever
//! it writes goes to a private copy, under a scratch folder that stands for the root. The files of the
//! save are there too.

use std::collections::BTreeSet;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::RawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use paceline_link::calls::{Behaviour, Chunk};
use paceline_link::console::STARTING;
use paceline_link::failure::{Failure, Kind};

use super::access::{Access, Decision};
use super::names::Names;
use crate::files::locate::normalised;
use crate::system::descriptors::{self, OpenMode, open_files};
use crate::system::locally::locally;

/// As many as the kernel follows in one path.
const MOST_LINKS: usize = 40;

pub struct Overlay {
    root: PathBuf,
    /// The files of the save.
    state: BTreeSet<PathBuf>,
    state_was_read: bool,
    /// Files that were opened for update, where an offset matters more than the end.
    updated: BTreeSet<PathBuf>,
    /// Folders that it has made, in which it may write later.
    folders: Vec<PathBuf>,
    /// What its start-up, as against its restore, has written or made.
    made: BTreeSet<PathBuf>,
    /// Real files, ready to replace the descriptors of their private copies.
    real: Vec<(RawFd, File)>,
    /// The guest, unless this is a command that its start-up runs.
    owner: Option<u32>,
    /// The file that is there until the start-up ends.
    mark: PathBuf,
}

impl Overlay {
    /// That of a guest with this scratch folder.
    pub fn new(scratch: &Path) -> Self {
        Self {
            root: Self::root(scratch),
            state: BTreeSet::new(),
            state_was_read: false,
            updated: BTreeSet::new(),
            folders: Vec::new(),
            made: BTreeSet::new(),
            real: Vec::new(),
            owner: Some(std::process::id()),
            mark: scratch.join(STARTING),
        }
    }

    pub fn root(scratch: &Path) -> PathBuf {
        scratch.join("overlay")
    }

    /// For a command that such a guest runs, if that is still starting up.
    pub fn borrowed(scratch: &Path) -> Option<Self> {
        Some(Self { owner: None, ..Self::new(scratch) }).filter(|overlay| !overlay.has_lapsed())
    }

    fn is_borrowed(&self) -> bool {
        self.owner != Some(std::process::id())
    }

    /// Whether this is a command's, and the start-up that ran it has ended.
    pub(super) fn has_lapsed(&self) -> bool {
        self.is_borrowed() && !locally(|| self.mark.exists())
    }

    pub(super) fn decide(&mut self, path: &Path, access: Access) -> Decision {
        // The kernel would follow a link among the private copies out to the real files.
        let target = self.resolve(path, !matches!(access, Access::Query | Access::Remove));
        match self.decide_resolved(&target, access) {
            Decision::Proceed if target != path => Decision::Redirect(target),
            decision => decision,
        }
    }

    /// Follows the links that this guest has made, and the last part of the path only if `last`.
    fn resolve(&self, path: &Path, last: bool) -> PathBuf {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let follow = |link: &Path| {
                let target = self.private_copy(link).read_link().ok()?;
                Some(normalised(&link.parent()?.join(target).join(path.strip_prefix(link).ok()?)))
            };
            let Some(next) = path.ancestors().skip((!last).into()).filter_map(follow).last() else {
                break;
            };
            path = next;
        }
        path
    }

    fn decide_resolved(&mut self, path: &Path, access: Access) -> Decision {
        let copy = self.private_copy(path);
        // A rename onto a link to a folder replaces the link.
        let replaces_link = access == Access::Replace && path.is_symlink() && path.is_dir();
        let special = path.exists() && !path.is_file() && !replaces_link;
        // A command has no commit at which its folders could be made, and a new one destroys nothing.
        let is_harmless = access == Access::MakeFolder && self.is_borrowed();
        if path.starts_with(&self.root) || is_harmless || (special && access != Access::Remove) {
            return Decision::Proceed;
        }
        self.state_was_read |=
            matches!(access, Access::Read | Access::Update) && self.state.contains(path);
        match access {
            Access::Query | Access::Read if copy.symlink_metadata().is_err() => {
                return Decision::Proceed;
            }
            Access::Remove if !copy.is_file() && !copy.is_symlink() => {
                return Decision::Skip;
            }
            Access::Query | Access::Read | Access::Remove => {}
            Access::Replace
            | Access::Update
            | Access::Append
            | Access::ReadAndAppend
            | Access::MakeFolder => {
                // If these fail, so does the federate's own call, with the real file untouched.
                let _ = make_parent(&copy);
                self.folders.extend((access == Access::MakeFolder).then(|| path.to_owned()));
                self.made.extend(self.state.is_empty().then(|| path.to_owned()));
                if access == Access::Update && !copy.exists() && std::fs::copy(path, &copy).is_ok()
                {
                    self.updated.insert(path.to_owned());
                }
            }
        }
        Decision::Redirect(copy)
    }

    /// Adds to the files of the save.
    pub fn receive(&mut self, chunk: &Chunk) -> io::Result<()> {
        if crc32fast::hash(&chunk.bytes) != chunk.checksum {
            return Err(io::Error::other("it was damaged on the way"));
        }
        let path = normalised(Path::new(&chunk.path));
        let copy = self.private_copy(&path);
        let first = self.state.insert(path);
        make_parent(&copy)?;
        let mut file = OpenOptions::new()
            .create(true)
            .write(true)
            .truncate(first)
            .append(!first)
            .open(copy)?;
        file.write_all(&chunk.bytes)
    }

    /// Compares a restored guest, which has these files open for writing, with the copy before it.
    /// It fails if the guest must not take over. Otherwise there may be a warning.
    pub fn compare(
        &self,
        open: Vec<PathBuf>,
        before: &Behaviour,
    ) -> Result<Option<String>, Failure> {
        if !self.state_was_read {
            return Err(Kind::Federate.permanent(
                "it reported a restore without reading any file of its save; have its restore \
                 read what its save writes",
            ));
        }
        let real = |path: PathBuf| {
            let path = path.strip_prefix(&self.root).map(normalised).unwrap_or(path);
            path.canonicalize().unwrap_or(path)
        };
        let new = |is_kind: fn(&Metadata) -> bool| {
            let is_new = |path: &&PathBuf| {
                !self.state.contains(*path)
                    && self.private_copy(path).symlink_metadata().is_ok_and(|found| is_kind(&found))
                    && !path.exists()
            };
            self.made.iter().filter(is_new).cloned().collect()
        };
        let names = Names {
            new_folders: new(Metadata::is_dir),
            new_files: new(Metadata::is_file),
            open: open.into_iter().map(real).collect(),
            open_before: before.outputs.iter().map(PathBuf::from).map(real).collect(),
        };
        names.check()
    }

    /// Does all of the commit that can fail.
    pub fn prepare(&mut self) -> Result<(), Failure> {
        if self.is_mapped_for_writing() {
            return Err(Kind::Unsupported.transient(
                "it writes a file through a shared mapping, which a guest cannot carry on; use `write`",
            ));
        }
        let failed = |path: &Path, error: io::Error| {
            Kind::Destination
                .transient(format!("it cannot write {} there: {error}", path.display()))
        };
        for folder in &self.folders {
            std::fs::create_dir_all(folder).map_err(|error| failed(folder, error))?;
        }
        for (descriptor, copy) in open_files().into_iter().filter(|(_, path)| path.is_file()) {
            let Ok(path) = copy.strip_prefix(&self.root).map(normalised) else { continue };
            if !self.state.contains(&path) {
                let real = self.reopen(descriptor, &path).map_err(|error| failed(&path, error))?;
                self.real.push((descriptor, real));
            } else if OpenMode::of(descriptor).is_some_and(|mode| mode.writes) {
                return Err(Kind::Unsupported.transient(format!(
                    "it goes on writing {}, which is part of its save; have its save close it",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// Whether any private copy is.
    fn is_mapped_for_writing(&self) -> bool {
        let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
        let root = self.root.to_string_lossy();
        let is_one = |line: &str| line.contains(" rw-s ") && line.contains(&*root);
        String::from_utf8_lossy(&maps).lines().any(is_one)
    }

    /// Points the files that the start-up left open at the real ones.
    pub fn commit(self) {
        for (descriptor, real) in self.real {
            descriptors::redirect(descriptor, &real);
        }
    }

    /// Opens the real file as a descriptor has its private copy open.
    fn reopen(&self, descriptor: RawFd, path: &Path) -> io::Result<File> {
        let unusable = || io::Error::from_raw_os_error(libc::EINVAL);
        let OpenMode { reads, writes, appends } = OpenMode::of(descriptor).ok_or_else(unusable)?;
        make_parent(path)?;
        let mut real = OpenOptions::new()
            .read(reads)
            .write(writes)
            .truncate(false)
            .create(writes)
            .custom_flags(if appends { libc::O_APPEND } else { 0 })
            .open(path)?;
        let keeps_offset = !writes || (reads && self.updated.contains(path));
        real.seek(match keeps_offset {
            true => SeekFrom::Start(descriptors::offset(descriptor).ok_or_else(unusable)?),
            false => SeekFrom::End(0),
        })?;
        Ok(real)
    }

    fn private_copy(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_among_the_private_copies_never_leads_a_write_to_a_real_file() {
        let outer = tempfile::tempdir().unwrap();
        let overlay = &mut Overlay::new(&outer.path().join("scratch"));
        let results = outer.path().join("results");
        let latest = outer.path().join("latest");
        std::fs::create_dir(&results).unwrap();
        std::os::unix::fs::symlink(&results, &latest).unwrap();
        let link = overlay.private_copy(&latest);
        assert_eq!(overlay.decide(&latest, Access::Replace), Decision::Redirect(link.clone()));
        std::os::unix::fs::symlink(&results, &link).unwrap();
        let log = overlay.private_copy(&results.join("log"));
        assert_eq!(overlay.decide(&latest.join("log"), Access::Replace), Decision::Redirect(log));
        assert_eq!(overlay.decide(&latest, Access::Remove), Decision::Redirect(link));
    }

    #[test]
    fn a_received_file_cannot_leave_the_scratch_folder() {
        let outer = tempfile::tempdir().unwrap();
        let root = Overlay::root(outer.path());
        let bytes = b"state".to_vec().into();
        let checksum = crc32fast::hash(b"state");
        let chunk = Chunk { path: "/../escaped".into(), bytes, checksum };
        let damaged = Chunk { checksum: !checksum, ..chunk.clone() };
        assert!(Overlay::new(outer.path()).receive(&damaged).is_err());
        Overlay::new(outer.path()).receive(&chunk).unwrap();
        assert!(!outer.path().join("escaped").exists());
        assert_eq!(std::fs::read(root.join("escaped")).unwrap(), b"state");
    }
}
