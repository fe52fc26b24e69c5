//! A file that federates have mapped, held open so that it can get its name back.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

pub struct KeptFile {
    file: File,
    path: PathBuf,
}

impl KeptFile {
    pub fn open(path: &Path) -> Option<Self> {
        Some(Self { file: File::open(path).ok()?, path: path.to_owned() })
    }

    pub fn is_deleted(&self) -> bool {
        self.path.symlink_metadata().is_err()
    }

    /// Whether another process has locked it.
    pub fn is_locked(&self) -> bool {
        self.file.try_lock_shared().inspect(|()| _ = self.file.unlock()).is_err()
    }

    /// Linux cannot link a deleted file again, so its name becomes a symbolic link to our
    /// descriptor. That lasts for as long as this process.
    pub fn restore(&self) -> io::Result<()> {
        if !self.is_deleted() {
            return Ok(());
        }
        let descriptor = format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd());
        std::os::unix::fs::symlink(descriptor, &self.path)
    }

    /// Undoes [`Self::restore`].
    pub fn remove_link(&self) {
        if self.path.is_symlink() {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
