//! The federate's open files, which its guest opens again at the same paths.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::{AsFd, AsRawFd, IntoRawFd, RawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use paceline_link::files::at_home;

use crate::stdio::FileId;

/// Devices that are the same everywhere.
const HARMLESS: [&str; 4] = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom"];

pub struct Descriptor {
    pub number: RawFd,
    closes_on_exec: bool,
    /// `None` for a copy of standard output or standard error.
    file: Option<OpenFile>,
}

struct OpenFile {
    path: PathBuf,
    flags: i32,
    offset: u64,
    /// Of a regular file.
    length: Option<u64>,
}

impl Descriptor {
    /// The error says why it cannot move.
    pub fn of(number: RawFd) -> Result<Self, String> {
        let link: PathBuf = format!("/proc/self/fd/{number}").into();
        // SAFETY: none of these calls changes anything.
        let (flags, closes_on_exec, offset): (i32, bool, i64) = unsafe {
            (
                libc::fcntl(number, libc::F_GETFL),
                libc::fcntl(number, libc::F_GETFD) != 0,
                libc::lseek(number, 0, libc::SEEK_CUR),
            )
        };
        if [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(FileId::of).contains(&FileId::of(number))
        {
            return Ok(Self { number, closes_on_exec, file: None });
        }
        let path: PathBuf = at_home(&link.read_link().unwrap_or_default());
        let plain = |found: &Metadata| {
            ((found.is_file() || found.is_dir()) && found.nlink() > 0)
                || HARMLESS.map(Path::new).contains(&&*path)
        };
        let found: Metadata = link
            .metadata()
            .ok()
            .filter(plain)
            .ok_or_else(|| format!("it has {} open as descriptor {number}", path.display()))?;
        let file: OpenFile = OpenFile {
            path,
            flags,
            offset: offset.max(0) as u64,
            length: found.is_file().then_some(found.len()),
        };
        Ok(Self { number, closes_on_exec, file: Some(file) })
    }

    /// Its file, if a guest needs what that holds.
    pub fn content(self) -> Option<PathBuf> {
        let appends =
            |file: &OpenFile| file.flags & libc::O_APPEND != 0 && file.flags & libc::O_WRONLY != 0;
        self.file.filter(|file| file.length.is_some() && !appends(file)).map(|file| file.path)
    }

    /// Its file, if it holds a lock on that, which would stay behind.
    pub fn locked(&self) -> Option<&Path> {
        let facts: String =
            std::fs::read_to_string(format!("/proc/self/fdinfo/{}", self.number)).ok()?;
        facts.contains("lock:").then_some(&self.file.as_ref()?.path)
    }

    /// Its number must be free.
    pub fn reopen(&self) -> Result<(), String> {
        let source: File = match &self.file {
            Some(file) => file.open().map_err(|error| {
                format!("its open file {} is not the same there: {error}", file.path.display())
            })?,
            None => {
                io::stdout().as_fd().try_clone_to_owned().map_err(|error| error.to_string())?.into()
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

impl OpenFile {
    fn open(&self) -> io::Result<File> {
        let access: i32 = self.flags & libc::O_ACCMODE;
        let mut file: File = File::options()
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
