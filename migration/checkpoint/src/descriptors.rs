//! A process's open files, which its restored copy opens again at the same paths.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsRawFd, BorrowedFd, IntoRawFd, RawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Obstacle};

/// Devices that are the same on every host.
pub const HARMLESS_DEVICES: [&str; 5] =
    ["/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"];

/// A file's device and inode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileId(u64, u64);

impl FileId {
    /// That of the file behind a descriptor, if it is open. It asks the C library, as the program
    /// itself would.
    pub fn of(descriptor: RawFd) -> Option<Self> {
        // SAFETY: zero is a valid `stat`, and any descriptor may be asked about.
        unsafe {
            let mut found: libc::stat = std::mem::zeroed();
            (libc::fstat(descriptor, &mut found) == 0).then_some(Self(found.st_dev, found.st_ino))
        }
    }
}

/// How to open one descriptor again.
pub struct Descriptor {
    /// Its number.
    pub number: RawFd,
    closes_on_exec: bool,
    source: Source,
}

enum Source {
    /// It was duplicated from this lower descriptor, or leads to the same standard stream.
    CopyOf(RawFd),
    File(OpenFile),
}

struct OpenFile {
    path: PathBuf,
    flags: i32,
    offset: u64,
    /// Of a regular file.
    length: Option<u64>,
}

impl Descriptor {
    pub(crate) fn of(
        number: RawFd,
        portable_path: impl Fn(&Path) -> PathBuf,
    ) -> Result<Self, Obstacle> {
        let link: PathBuf = format!("/proc/self/fd/{number}").into();
        // SAFETY: none of these calls changes anything.
        let (flags, closes_on_exec, offset): (i32, bool, i64) = unsafe {
            (
                libc::fcntl(number, libc::F_GETFL),
                libc::fcntl(number, libc::F_GETFD) != 0,
                libc::lseek(number, 0, libc::SEEK_CUR),
            )
        };
        let same = |stream: &RawFd| FileId::of(*stream) == FileId::of(number);
        if let Some(stream) = [libc::STDOUT_FILENO, libc::STDERR_FILENO].into_iter().find(same) {
            return Ok(Self { number, closes_on_exec, source: Source::CopyOf(stream) });
        }
        let path = portable_path(&link.read_link().unwrap_or_default());
        let plain = |found: &Metadata| {
            ((found.is_file() || found.is_dir()) && found.nlink() > 0)
                || HARMLESS_DEVICES.map(Path::new).contains(&&*path)
        };
        let Some(found) = link.metadata().ok().filter(plain) else {
            return Err(Obstacle::Descriptor { number, path });
        };
        let file = OpenFile {
            path,
            flags,
            offset: offset.max(0) as u64,
            length: found.is_file().then_some(found.len()),
        };
        Ok(Self { number, closes_on_exec, source: Source::File(file) })
    }

    /// As a copy of one of these, if it is one, so that the two go on sharing their offset.
    pub(crate) fn after(self, lower: &[Self]) -> Self {
        let is_duplicate = |other: &&Self| {
            self.file().zip(other.file()).is_some_and(|(ours, theirs)| ours.path == theirs.path)
                && share_opening(self.number, other.number)
        };
        match lower.iter().find(is_duplicate) {
            Some(original) => Self { source: Source::CopyOf(original.number), ..self },
            None => self,
        }
    }

    fn file(&self) -> Option<&OpenFile> {
        match &self.source {
            Source::File(file) => Some(file),
            Source::CopyOf(_) => None,
        }
    }

    /// Its file, if the restored process needs what that holds.
    pub(crate) fn content(self) -> Option<PathBuf> {
        let appends =
            |file: &OpenFile| file.flags & libc::O_APPEND != 0 && file.flags & libc::O_WRONLY != 0;
        self.file().filter(|file| file.length.is_some() && !appends(file)).map(|it| it.path.clone())
    }

    /// Its file, if it holds a lock on that, which would stay behind.
    pub(crate) fn locked(&self) -> Option<&Path> {
        let facts: String =
            std::fs::read_to_string(format!("/proc/self/fdinfo/{}", self.number)).ok()?;
        facts.contains("lock:").then_some(&self.file()?.path)
    }

    /// Opens it again, in the restored process.
    ///
    /// # Safety
    /// Its number must be free, and lower descriptors open again.
    pub unsafe fn reopen(&self) -> Result<(), Error> {
        let source: File = match &self.source {
            Source::File(file) => {
                file.open().map_err(|error| Error::OpenFile(file.path.clone(), error))?
            }
            Source::CopyOf(lower) => {
                // SAFETY: it is open, and only borrowed.
                let lower = unsafe { BorrowedFd::borrow_raw(*lower) };
                lower.try_clone_to_owned()?.into()
            }
        };
        // SAFETY: the number is free, or is the one that the file has just been given.
        unsafe {
            if source.as_raw_fd() == self.number {
                let _ = source.into_raw_fd();
            } else {
                libc::dup2(source.as_raw_fd(), self.number);
            }
            libc::fcntl(self.number, libc::F_SETFD, i32::from(self.closes_on_exec));
        }
        Ok(())
    }
}

/// Whether two descriptors share one opening of a file, and so its flags. Many kernels lack `kcmp`.
fn share_opening(one: RawFd, other: RawFd) -> bool {
    // SAFETY: the flag that is changed means nothing for these files, and is put back.
    unsafe {
        let [flags, before]: [i32; 2] = [one, other].map(|it| libc::fcntl(it, libc::F_GETFL));
        libc::fcntl(one, libc::F_SETFL, flags ^ libc::O_NONBLOCK);
        let after: i32 = libc::fcntl(other, libc::F_GETFL);
        libc::fcntl(one, libc::F_SETFL, flags);
        after != before
    }
}

impl OpenFile {
    fn open(&self) -> io::Result<File> {
        let access: i32 = self.flags & libc::O_ACCMODE;
        let mut file = File::options()
            .read(access != libc::O_WRONLY)
            .write(access != libc::O_RDONLY)
            .custom_flags(self.flags)
            .open(&self.path)?;
        if self.length.is_some_and(|length| file.metadata().is_ok_and(|found| found.len() < length))
        {
            return Err(io::Error::other("it is shorter"));
        }
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(file)
    }
}
