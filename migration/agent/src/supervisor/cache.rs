//! A host's cache: blocks of shipped files by their digest, and a scratch folder for each guest.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use paceline_link::files::{Digest, digest};
use tempfile::{NamedTempFile, TempDir};

use super::lease::is_remote;

/// What the name of a folder with undelivered files begins with.
const UNDELIVERED: &str = "undelivered-";

/// Blocks that nobody has asked for, and what killed supervisors have left, go after this long.
const MAX_AGE: Duration = Duration::from_secs(14 * 24 * 3600);

/// The folder that holds both.
#[derive(Clone)]
pub struct Cache(PathBuf);

/// A guest's private folder, which is locked while its supervisor lives.
pub struct Scratch {
    pub folder: TempDir,
    _lock: File,
    /// Where such folders are looked for.
    guests: PathBuf,
}

impl Scratch {
    /// Keeps it for the user, under a name that is never swept, and gives its new path.
    pub fn preserve(&mut self) -> PathBuf {
        self.folder.disable_cleanup(true);
        let path = self.folder.path();
        let name = format!("{UNDELIVERED}{}", path.file_name().unwrap_or_default().display());
        let kept = path.with_file_name(&name);
        let kept = if fs::rename(path, &kept).is_ok() { kept } else { path.to_owned() };
        if !kept.starts_with(&self.guests) {
            let _ = std::os::unix::fs::symlink(&kept, self.guests.join(name));
        }
        kept
    }
}

impl Cache {
    /// Makes its folders if they are missing.
    pub fn open(folder: &Path) -> io::Result<Self> {
        for part in ["blocks", "guests"] {
            DirBuilder::new().recursive(true).mode(0o700).create(folder.join(part))?;
        }
        folder.canonicalize().map(Self)
    }

    /// A mirror needs a local disk, so with a cache on NFS it is put among the temporary files.
    pub(super) fn scratch(&self, is_for_mirror: bool) -> io::Result<Scratch> {
        let guests = self.0.join("guests");
        let others = [PathBuf::from("/var/tmp"), std::env::temp_dir()];
        let is_unfit = is_for_mirror && is_remote(&guests);
        let other = others
            .into_iter()
            .find(|it| is_unfit && !is_remote(it) && tempfile::tempfile_in(it).is_ok());
        let folder = tempfile::Builder::new()
            .prefix(if other.is_some() { "paceline-guest-" } else { "" })
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(other.as_ref().unwrap_or(&guests).canonicalize()?)?;
        let lock = File::open(folder.path())?;
        lock.lock().map(|()| Scratch { folder, _lock: lock, guests })
    }

    /// The folders that have been preserved for the user.
    pub(super) fn preserved(&self) -> Vec<PathBuf> {
        let entries = self.0.join("guests").read_dir().into_iter().flatten().flatten();
        let paths = entries.map(|entry| entry.path()).filter(|path| is_preserved(path));
        paths.filter_map(|path| path.canonicalize().ok()).collect()
    }

    /// `None` if the block is missing or damaged.
    pub(super) fn block(&self, wanted: &Digest) -> Option<Vec<u8>> {
        let path = self.path(wanted);
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        fs::read(path).ok().filter(|block| digest(block) == *wanted)
    }

    pub(super) fn store(&self, name: &Digest, block: &[u8]) -> io::Result<()> {
        let mut draft = NamedTempFile::new_in(self.0.join("blocks"))?;
        draft.write_all(block)?;
        Ok(draft.persist(self.path(name)).map(drop)?)
    }

    /// Removes what is old.
    pub fn sweep(&self) {
        let entries =
            ["blocks", "guests"].into_iter().flat_map(|part| self.0.join(part).read_dir());
        for path in entries.flatten().flatten().map(|entry| entry.path()) {
            let age =
                path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
            if age > Some(MAX_AGE)
                && !is_preserved(&path)
                && File::open(&path).is_ok_and(|file| file.try_lock().is_ok())
            {
                let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            }
        }
    }

    fn path(&self, name: &Digest) -> PathBuf {
        self.0.join("blocks").join(name.map(|byte| format!("{byte:02x}")).concat())
    }
}

fn is_preserved(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_bytes().starts_with(UNDELIVERED.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_blocks_and_abandoned_folders_go_and_a_damaged_block_is_not_served() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(folder.path()).unwrap();
        let [old, new, damaged] = [b"old", b"new", b"bad"].map(|block| digest(block));
        for (name, block) in [(&old, b"old"), (&new, b"new"), (&damaged, b"???")] {
            cache.store(name, block).unwrap();
        }
        let live = cache.scratch(false).unwrap();
        let abandoned = cache.scratch(true).unwrap().folder.keep();
        for path in [&cache.path(&old), live.folder.path(), &abandoned] {
            File::open(path).unwrap().set_modified(SystemTime::now() - 2 * MAX_AGE).unwrap();
        }
        cache.sweep();
        assert_eq!(
            [old, new, damaged].map(|name| cache.block(&name).is_some()),
            [false, true, false]
        );
        assert_eq!([live.folder.path(), &abandoned].map(Path::exists), [true, false]);
    }

    #[test]
    fn what_is_left_for_the_user_is_listed_and_never_swept() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(folder.path()).unwrap();
        let _live = cache.scratch(true).unwrap();
        let path = cache.scratch(true).unwrap().preserve();
        File::open(&path).unwrap().set_modified(SystemTime::now() - 2 * MAX_AGE).unwrap();
        cache.sweep();
        assert!(path.exists());
        assert_eq!(cache.preserved(), [path]);
    }
}
