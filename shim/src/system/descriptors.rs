//! The descriptors of this process, which belong to the federate and are known only by number.

use std::fs::{DirEntry, File};
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use paceline_link::files::at_home;
use rustix::fs::{AtFlags, OFlags, SeekFrom, Stat};

/// Each open descriptor, and its path as the home would name it.
pub fn open_files() -> Vec<(RawFd, PathBuf)> {
    let entries = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open = |entry: DirEntry| {
        let number: RawFd = entry.file_name().to_str()?.parse().ok()?;
        Some((number, at_home(&read_link(entry.path())?)))
    };
    entries.filter_map(open).collect()
}

/// A link's text on this host. It passes no hook.
pub fn read_link(link: impl AsRef<Path>) -> Option<PathBuf> {
    let text = rustix::fs::readlink(link.as_ref(), Vec::new()).ok()?;
    Some(std::ffi::OsString::from_vec(text.into_bytes()).into())
}

/// Lends a descriptor to `ask`, which must only ask the kernel about it. `None` if it is negative.
pub(super) fn inspect<T>(number: RawFd, ask: impl FnOnce(BorrowedFd) -> Option<T>) -> Option<T> {
    // SAFETY: it is not -1, and a question about one that is closed only fails.
    (number >= 0).then(|| ask(unsafe { BorrowedFd::borrow_raw(number) }))?
}

/// The `stat` on this host of a descriptor, or of the working folder for `AT_FDCWD`. It passes no hook.
pub fn local_status(number: RawFd) -> Option<Stat> {
    let status = |open: BorrowedFd| rustix::fs::statat(open, c"", AtFlags::EMPTY_PATH).ok();
    if number == libc::AT_FDCWD { status(rustix::fs::CWD) } else { inspect(number, status) }
}

/// What a descriptor was opened for.
#[derive(Clone, Copy)]
pub struct OpenMode {
    pub reads: bool,
    pub writes: bool,
    pub appends: bool,
}

impl OpenMode {
    /// `None` if it is not open.
    pub fn of(number: RawFd) -> Option<Self> {
        let flags: OFlags = inspect(number, |open| rustix::fs::fcntl_getfl(open).ok())?;
        Some(Self {
            reads: !flags.contains(OFlags::WRONLY),
            writes: flags.intersects(OFlags::WRONLY | OFlags::RDWR),
            appends: flags.contains(OFlags::APPEND),
        })
    }
}

/// Where the next read or write goes.
pub fn offset(number: RawFd) -> Option<u64> {
    inspect(number, |open| rustix::fs::seek(open, SeekFrom::Current(0)).ok())
}

/// Points one of the federate's descriptors at another file. It keeps its number and `FD_CLOEXEC`.
pub fn redirect(number: RawFd, to: &File) {
    // SAFETY: neither call takes a pointer, and the number is never closed in between.
    unsafe {
        let closes: bool = libc::fcntl(number, libc::F_GETFD) & libc::FD_CLOEXEC != 0;
        libc::dup3(to.as_raw_fd(), number, if closes { libc::O_CLOEXEC } else { 0 });
    }
}
