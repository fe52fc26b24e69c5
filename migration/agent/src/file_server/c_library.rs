//! The calls that the standard library lacks. Those of rustix would pass by the shim's hooks.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use libc::{AT_FDCWD, syscall};
use paceline_link::files::checked;
use rustix::io::Errno;

/// The kernel's limit on an extended attribute, and on the list of their names.
const LONGEST_ATTRIBUTE: usize = 64 << 10;

fn c_string(text: impl AsRef<OsStr>) -> io::Result<CString> {
    Ok(CString::new(text.as_ref().as_bytes()).map_err(|_| Errno::INVAL)?)
}

fn link_flags(follows: bool) -> i32 {
    if follows { 0 } else { libc::AT_SYMLINK_NOFOLLOW }
}

/// The bytes that a call writes to a structure. It is given aligned room for one.
fn structure<T>(call: impl FnOnce(*mut T) -> i32) -> io::Result<Vec<u8>> {
    let mut words = vec![0u64; size_of::<T>().div_ceil(8)];
    checked(call(words.as_mut_ptr().cast()))?;
    Ok(words.into_iter().flat_map(u64::to_ne_bytes).take(size_of::<T>()).collect())
}

pub fn open(path: &Path, flags: i32, mode: u32) -> io::Result<File> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated, and the new descriptor is ours.
    unsafe { Ok(File::from_raw_fd(checked(libc::open(path.as_ptr(), flags, mode))?)) }
}

pub fn stat(path: &Path, follows: bool) -> io::Result<Vec<u8>> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated, and `out` has room for a `stat`.
    structure::<libc::stat>(|out| unsafe {
        syscall(libc::SYS_newfstatat, AT_FDCWD, path.as_ptr(), out, link_flags(follows)) as i32
    })
}

pub fn statfs(path: &Path) -> io::Result<Vec<u8>> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated, and `out` has room for a `statfs`.
    structure(|out| unsafe { libc::statfs(path.as_ptr(), out) })
}

pub fn statvfs(path: &Path) -> io::Result<Vec<u8>> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated, and `out` has room for a `statvfs`.
    structure(|out| unsafe { libc::statvfs(path.as_ptr(), out) })
}

pub fn pathconf(path: &Path, name: i32) -> io::Result<i64> {
    // The result -1 also means "no limit", so errors are found with another call.
    path.metadata()?;
    let path = c_string(path)?;
    // SAFETY: the path is terminated.
    Ok(unsafe { libc::pathconf(path.as_ptr(), name) })
}

pub fn access(path: &Path, mode: i32, flags: i32) -> io::Result<()> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated.
    checked(unsafe { libc::faccessat(AT_FDCWD, path.as_ptr(), mode, flags) }).map(drop)
}

pub fn chmod(path: &Path, mode: u32, follows: bool) -> io::Result<()> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated.
    checked(unsafe { libc::fchmodat(AT_FDCWD, path.as_ptr(), mode, link_flags(follows)) }).map(drop)
}

pub fn truncate(path: &Path, length: u64) -> io::Result<()> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated.
    checked(unsafe { libc::truncate(path.as_ptr(), length as i64) }).map(drop)
}

pub fn link(from: &Path, to: &Path, follows: bool) -> io::Result<()> {
    let [from, to] = [c_string(from)?, c_string(to)?];
    let flags = if follows { libc::AT_SYMLINK_FOLLOW } else { 0 };
    // SAFETY: the paths are terminated.
    checked(unsafe { libc::linkat(AT_FDCWD, from.as_ptr(), AT_FDCWD, to.as_ptr(), flags) })
        .map(drop)
}

pub fn rename(from: &Path, to: &Path, flags: u32) -> io::Result<()> {
    let [from, to] = [c_string(from)?, c_string(to)?];
    // SAFETY: the paths are terminated.
    checked(unsafe {
        syscall(libc::SYS_renameat2, AT_FDCWD, from.as_ptr(), AT_FDCWD, to.as_ptr(), flags)
    })
    .map(drop)
}

/// The times of the last access and the last change, each in seconds and nanoseconds.
pub fn set_times(path: &Path, times: [(i64, i64); 2], follows: bool) -> io::Result<()> {
    let path = c_string(path)?;
    let times = times.map(|(tv_sec, tv_nsec)| libc::timespec { tv_sec, tv_nsec });
    // SAFETY: the path is terminated, and there are two times.
    checked(unsafe {
        libc::utimensat(AT_FDCWD, path.as_ptr(), times.as_ptr(), link_flags(follows))
    })
    .map(drop)
}

pub fn getxattr(path: &Path, name: &OsStr, follows: bool) -> io::Result<Vec<u8>> {
    let [path, name] = [c_string(path)?, c_string(name)?];
    let get = if follows { libc::getxattr } else { libc::lgetxattr };
    let mut value = vec![0u8; LONGEST_ATTRIBUTE];
    // SAFETY: the strings are terminated, and the buffer has this much room.
    let length =
        unsafe { get(path.as_ptr(), name.as_ptr(), value.as_mut_ptr().cast(), value.len()) };
    value.truncate(checked(length)? as usize);
    Ok(value)
}

pub fn listxattr(path: &Path, follows: bool) -> io::Result<Vec<u8>> {
    let path = c_string(path)?;
    let list = if follows { libc::listxattr } else { libc::llistxattr };
    let mut names = vec![0u8; LONGEST_ATTRIBUTE];
    // SAFETY: the path is terminated, and the buffer has this much room.
    let length = unsafe { list(path.as_ptr(), names.as_mut_ptr().cast(), names.len()) };
    names.truncate(checked(length)? as usize);
    Ok(names)
}

pub fn setxattr(
    path: &Path,
    name: &OsStr,
    value: &[u8],
    flags: i32,
    follows: bool,
) -> io::Result<()> {
    let [path, name] = [c_string(path)?, c_string(name)?];
    let set = if follows { libc::setxattr } else { libc::lsetxattr };
    // SAFETY: the strings are terminated, and the value is this long.
    checked(unsafe { set(path.as_ptr(), name.as_ptr(), value.as_ptr().cast(), value.len(), flags) })
        .map(drop)
}

pub fn removexattr(path: &Path, name: &OsStr, follows: bool) -> io::Result<()> {
    let [path, name] = [c_string(path)?, c_string(name)?];
    let remove = if follows { libc::removexattr } else { libc::lremovexattr };
    // SAFETY: the strings are terminated.
    checked(unsafe { remove(path.as_ptr(), name.as_ptr()) }).map(drop)
}

/// A mode with no file type makes a regular file.
pub fn mknod(path: &Path, mode: u32, device: u64) -> io::Result<()> {
    let path = c_string(path)?;
    // SAFETY: the path is terminated.
    checked(unsafe { syscall(libc::SYS_mknod, path.as_ptr(), mode, device) }).map(drop)
}

/// Fills the buffer with a folder's next entries, as the kernel lays them out, and gives their length.
pub fn getdents(folder: &File, buffer: &mut [u8]) -> io::Result<usize> {
    // SAFETY: the buffer has this much room.
    let length = unsafe {
        syscall(libc::SYS_getdents64, folder.as_raw_fd(), buffer.as_mut_ptr(), buffer.len())
    };
    Ok(checked(length)? as usize)
}

/// Whether an `fcntl` lock on any part of the file is in the way of an exclusive or a shared one.
pub fn has_record_lock(file: &File, exclusive: bool) -> bool {
    let kind = if exclusive { libc::F_WRLCK } else { libc::F_RDLCK };
    let mut lock = libc::flock { l_type: kind as i16, l_whence: 0, l_start: 0, l_len: 0, l_pid: 0 };
    // SAFETY: the lock is live.
    let result = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_OFD_GETLK, &mut lock) };
    result == 0 && lock.l_type != libc::F_UNLCK as i16
}
