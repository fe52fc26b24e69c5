//! A guest's private view of the file system, from its start until its commit.
//!
//! A guest repeats the federate's start-up, which may well begin by emptying its log. So whatever
//! it writes goes to a scratch folder that mirrors the root, beside the files of the save.

use std::collections::BTreeSet;
use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use paceline_link::calls::{Chunk, Conduct};
use paceline_link::console::STARTING;

use super::names::Names;
use super::{Intent, Ruling, normalised, open_files};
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
    /// Real files, ready to replace the descriptors of their stand-ins.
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

    pub(super) fn has_lapsed(&self) -> bool {
        self.is_borrowed() && !locally(|| self.mark.exists())
    }

    pub(super) fn rule(&mut self, path: &Path, intent: Intent) -> Ruling {
        // The kernel would follow a link among the stand-ins out to the real files.
        let target: PathBuf = self.resolve(path, !matches!(intent, Intent::Look | Intent::Remove));
        match self.rule_resolved(&target, intent) {
            Ruling::Proceed if target != path => Ruling::Use(target),
            ruling => ruling,
        }
    }

    /// Follows the links that this guest has made, and the last part of the path only if `last`.
    fn resolve(&self, path: &Path, last: bool) -> PathBuf {
        let mut path: PathBuf = path.to_owned();
        for _ in 0..MOST_LINKS {
            let follow = |link: &Path| {
                let target: PathBuf = self.stand_in(link).read_link().ok()?;
                Some(normalised(&link.parent()?.join(target).join(path.strip_prefix(link).ok()?)))
            };
            let Some(next) = path.ancestors().skip((!last).into()).filter_map(follow).last() else {
                break;
            };
            path = next;
        }
        path
    }

    fn rule_resolved(&mut self, path: &Path, intent: Intent) -> Ruling {
        let stand_in: PathBuf = self.stand_in(path);
        // A rename onto a link to a folder replaces the link.
        let replaces_link: bool = intent == Intent::Replace && path.is_symlink() && path.is_dir();
        let special: bool = path.exists() && !path.is_file() && !replaces_link;
        // A command has no commit at which its folders could be made, and a new one destroys nothing.
        let is_harmless: bool = intent == Intent::MakeFolder && self.is_borrowed();
        if path.starts_with(&self.root) || is_harmless || (special && intent != Intent::Remove) {
            return Ruling::Proceed;
        }
        self.state_was_read |=
            matches!(intent, Intent::Read | Intent::Update) && self.state.contains(path);
        match intent {
            Intent::Look | Intent::Read if stand_in.symlink_metadata().is_err() => {
                return Ruling::Proceed;
            }
            Intent::Remove if !stand_in.is_file() && !stand_in.is_symlink() => {
                return Ruling::Pretend;
            }
            Intent::Look | Intent::Read | Intent::Remove => {}
            Intent::Replace
            | Intent::Update
            | Intent::Append
            | Intent::ReadAndAppend
            | Intent::MakeFolder => {
                // If these fail, so does the federate's own call, with the real file untouched.
                let _ = make_parent(&stand_in);
                self.folders.extend((intent == Intent::MakeFolder).then(|| path.to_owned()));
                self.made.extend(self.state.is_empty().then(|| path.to_owned()));
                if intent == Intent::Update
                    && !stand_in.exists()
                    && std::fs::copy(path, &stand_in).is_ok()
                {
                    self.updated.insert(path.to_owned());
                }
            }
        }
        Ruling::Use(stand_in)
    }

    /// Adds to the files of the save.
    pub fn receive(&mut self, chunk: &Chunk) -> io::Result<()> {
        if crc32fast::hash(&chunk.bytes) != chunk.checksum {
            return Err(io::Error::other("it was damaged on the way"));
        }
        let path: PathBuf = normalised(Path::new(&chunk.path));
        let stand_in: PathBuf = self.stand_in(&path);
        let first: bool = self.state.insert(path);
        make_parent(&stand_in)?;
        let mut file: File = OpenOptions::new()
            .create(true)
            .write(true)
            .truncate(first)
            .append(!first)
            .open(stand_in)?;
        file.write_all(&chunk.bytes)
    }

    /// Compares a restored guest, which has these files open for writing, with the copy before it.
    /// The error says why it must not take over. Otherwise there may be a warning.
    pub fn compare(&self, open: Vec<PathBuf>, before: &Conduct) -> Result<Option<String>, String> {
        if !self.state_was_read {
            return Err("it reported a restore without reading any file of its save; have its \
                        restore read what its save writes"
                .to_owned());
        }
        let real = |path: PathBuf| {
            let path: PathBuf = path.strip_prefix(&self.root).map(normalised).unwrap_or(path);
            path.canonicalize().unwrap_or(path)
        };
        let new = |is_kind: fn(&Metadata) -> bool| {
            let is_new = |path: &&PathBuf| {
                !self.state.contains(*path)
                    && self.stand_in(path).symlink_metadata().is_ok_and(|found| is_kind(&found))
                    && !path.exists()
            };
            self.made.iter().filter(is_new).cloned().collect()
        };
        let names: Names = Names {
            new_folders: new(Metadata::is_dir),
            new_files: new(Metadata::is_file),
            open: open.into_iter().map(real).collect(),
            open_before: before.outputs.iter().map(PathBuf::from).map(real).collect(),
        };
        names.judge()
    }

    /// Does all of the commit that can fail.
    pub fn prepare(&mut self) -> Result<(), String> {
        let maps: Vec<u8> = std::fs::read("/proc/self/maps").unwrap_or_default();
        let root = self.root.to_string_lossy();
        if String::from_utf8_lossy(&maps)
            .lines()
            .any(|line| line.contains(" rw-s ") && line.contains(&*root))
        {
            return Err("it writes a file through a shared mapping, which a guest cannot carry on; use `write`"
                .to_owned());
        }
        let failed = |path: &Path, error: io::Error| {
            format!("it cannot write {} there: {error}", path.display())
        };
        self.folders.iter().try_for_each(|path| {
            std::fs::create_dir_all(path).map_err(|error| failed(path, error))
        })?;
        for (descriptor, stand_in) in
            open_files().into_iter().filter(|(_, stand_in)| stand_in.is_file())
        {
            let Ok(path) = stand_in.strip_prefix(&self.root).map(normalised) else { continue };
            if !self.state.contains(&path) {
                let real: File =
                    self.reopen(descriptor, &path).map_err(|error| failed(&path, error))?;
                self.real.push((descriptor, real));
            } else if flags(descriptor) & libc::O_ACCMODE != libc::O_RDONLY {
                return Err(format!(
                    "it goes on writing {}, which is part of its save; have its save close it",
                    path.display()
                ));
            }
        }
        Ok(())
    }

    /// Points the files that the start-up left open at the real ones.
    pub fn commit(self) {
        for (descriptor, real) in self.real {
            // SAFETY: both are open, and the federate's descriptor keeps its number and its flag.
            unsafe {
                let closes: bool = libc::fcntl(descriptor, libc::F_GETFD) & libc::FD_CLOEXEC != 0;
                libc::dup3(real.as_raw_fd(), descriptor, if closes { libc::O_CLOEXEC } else { 0 });
            }
        }
    }

    fn reopen(&self, descriptor: RawFd, path: &Path) -> io::Result<File> {
        // SAFETY: it changes nothing.
        let flags: i32 = flags(descriptor);
        let offset: i64 = unsafe { libc::lseek(descriptor, 0, libc::SEEK_CUR) };
        let reads: bool = flags & libc::O_ACCMODE != libc::O_WRONLY;
        let writes: bool = flags & libc::O_ACCMODE != libc::O_RDONLY;
        make_parent(path)?;
        let mut real: File = OpenOptions::new()
            .read(reads)
            .write(writes)
            .truncate(false)
            .create(writes)
            .custom_flags(flags & libc::O_APPEND)
            .open(path)?;
        real.seek(if writes && !(reads && self.updated.contains(path)) {
            SeekFrom::End(0)
        } else {
            SeekFrom::Start(offset as u64)
        })?;
        Ok(real)
    }

    fn stand_in(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }
}

fn flags(descriptor: RawFd) -> i32 {
    // SAFETY: it changes nothing.
    unsafe { libc::fcntl(descriptor, libc::F_GETFL) }
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_among_the_stand_ins_never_leads_a_write_to_a_real_file() {
        let outer = tempfile::tempdir().unwrap();
        let overlay = &mut Overlay::new(&outer.path().join("scratch"));
        let results = outer.path().join("results");
        let latest = outer.path().join("latest");
        std::fs::create_dir(&results).unwrap();
        std::os::unix::fs::symlink(&results, &latest).unwrap();
        let link = overlay.stand_in(&latest);
        assert_eq!(overlay.rule(&latest, Intent::Replace), Ruling::Use(link.clone()));
        std::os::unix::fs::symlink(&results, &link).unwrap();
        let log = overlay.stand_in(&results.join("log"));
        assert_eq!(overlay.rule(&latest.join("log"), Intent::Replace), Ruling::Use(log));
        assert_eq!(overlay.rule(&latest, Intent::Remove), Ruling::Use(link));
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
