//! A host's cache: blocks of shipped files by their digest, and a scratch folder for each guest.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use paceline_link::files::{Digest, digest};
use tempfile::{NamedTempFile, TempDir};

/// Blocks that nobody has asked for, and what killed keepers have left, go after this long.
const KEPT: Duration = Duration::from_secs(14 * 24 * 3600);

#[derive(Clone)]
pub struct Cache(PathBuf);

/// A guest's private folder, which is locked while its keeper lives.
pub struct Scratch {
    pub folder: TempDir,
    lock: File,
}

impl Scratch {
    /// Leaves it for the user, whose days to fetch it count from now.
    pub fn leave(&mut self) {
        self.folder.disable_cleanup(true);
        let _ = self.lock.set_modified(SystemTime::now());
    }
}

impl Cache {
    pub fn open(folder: &Path) -> io::Result<Self> {
        for part in ["blocks", "guests"] {
            DirBuilder::new().recursive(true).mode(0o700).create(folder.join(part))?;
        }
        folder.canonicalize().map(Self)
    }

    pub fn scratch(&self) -> io::Result<Scratch> {
        let folder: TempDir =
            tempfile::Builder::new().prefix("").tempdir_in(self.0.join("guests"))?;
        let lock: File = File::open(folder.path())?;
        lock.lock().map(|()| Scratch { folder, lock })
    }

    /// A block that has been damaged is not there.
    pub fn block(&self, wanted: &Digest) -> Option<Vec<u8>> {
        let path: PathBuf = self.path(wanted);
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        fs::read(path).ok().filter(|block| digest(block) == *wanted)
    }

    pub fn keep(&self, name: &Digest, block: &[u8]) -> io::Result<()> {
        let mut draft: NamedTempFile = NamedTempFile::new_in(self.0.join("blocks"))?;
        draft.write_all(block)?;
        Ok(draft.persist(self.path(name)).map(drop)?)
    }

    /// Removes what is old.
    pub fn sweep(&self) {
        let entries =
            ["blocks", "guests"].into_iter().flat_map(|part| self.0.join(part).read_dir());
        for path in entries.flatten().flatten().map(|entry| entry.path()) {
            let age: Option<Duration> =
                path.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
            if age > Some(KEPT) && File::open(&path).is_ok_and(|file| file.try_lock().is_ok()) {
                let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            }
        }
    }

    fn path(&self, name: &Digest) -> PathBuf {
        self.0.join("blocks").join(name.map(|byte| format!("{byte:02x}")).concat())
    }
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
            cache.keep(name, block).unwrap();
        }
        let (live, abandoned) = (cache.scratch().unwrap(), cache.scratch().unwrap().folder.keep());
        for path in [&cache.path(&old), live.folder.path(), &abandoned] {
            File::open(path).unwrap().set_modified(SystemTime::now() - 2 * KEPT).unwrap();
        }
        cache.sweep();
        assert_eq!(
            [old, new, damaged].map(|name| cache.block(&name).is_some()),
            [false, true, false]
        );
        assert_eq!([live.folder.path(), &abandoned].map(Path::exists), [true, false]);
    }

    #[test]
    fn what_a_long_run_leaves_is_not_swept_at_once() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(folder.path()).unwrap();
        let mut scratch = cache.scratch().unwrap();
        let path = scratch.folder.path().to_owned();
        scratch.lock.set_modified(SystemTime::now() - 2 * KEPT).unwrap();
        scratch.leave();
        drop(scratch);
        cache.sweep();
        assert!(path.exists());
    }
}
