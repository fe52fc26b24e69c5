//! The calls for which rustix will not do: those whose result a guest needs as the bytes of a C
//! structure, those of which the C library emulates a part, and those that rustix lacks.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use libc::{AT_FDCWD, syscall};
use paceline_link::files::checked;
use rustix::io::Errno;

fn c_string(path: &Path) -> io::Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes()).map_err(|_| Errno::INVAL)?)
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
