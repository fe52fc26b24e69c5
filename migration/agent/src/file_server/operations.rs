//! Makes a guest's system calls on the home's paths.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use libc::{AT_FDCWD, syscall};
use paceline_link::files::{Creation, Operation, checked};

use super::held::Held;

/// The kernel's limit on an extended attribute, and on the list of their names.
const LONGEST_ATTRIBUTE: usize = 64 << 10;

pub fn terminated(text: impl AsRef<OsStr>) -> io::Result<CString> {
    CString::new(text.as_ref().as_bytes()).map_err(|_| io::Error::from_raw_os_error(libc::EINVAL))
}

/// A guest's mask differs from its home's only once it has taken over, and nothing else here then
/// makes files.
pub fn with_umask<T>(creation: Creation, work: impl FnOnce() -> T) -> T {
    // SAFETY: it cannot fail.
    let before = unsafe { libc::umask(creation.umask) };
    let result = work();
    // SAFETY: as above.
    unsafe { libc::umask(before) };
    result
}

/// Gives the bytes that the call fills in.
pub fn perform(operation: &Operation, paths: &[PathBuf], follows: bool) -> io::Result<Vec<u8>> {
    let (Some(first), Some(last)) = (paths.first(), paths.last()) else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    let names = [terminated(first)?, terminated(last)?];
    let [path, other] = names.each_ref().map(|name| name.as_ptr());
    let links = if follows { 0 } else { libc::AT_SYMLINK_NOFOLLOW };
    let either =
        |following: i64, not_following: i64| if follows { following } else { not_following };
    // SAFETY: each string is terminated, and each buffer has the room that the call needs.
    unsafe {
        match operation {
            Operation::Stat => structure::<libc::stat>(|out| {
                syscall(libc::SYS_newfstatat, AT_FDCWD, path, out, links) as i32
            }),
            Operation::Access(mode, flags) => done(libc::faccessat(AT_FDCWD, path, *mode, *flags)),
            Operation::ReadLink => Ok(first.read_link()?.into_os_string().into_vec()),
            Operation::RealPath => Ok(first.canonicalize()?.into_os_string().into_vec()),
            Operation::StatFs => structure(|out| libc::statfs(path, out)),
            Operation::StatVfs => structure(|out| libc::statvfs(path, out)),
            Operation::PathConf(name) => {
                // A limit that there is none of is -1 too.
                first.metadata().map(|_| libc::pathconf(path, *name).to_ne_bytes().into())
            }
            Operation::List(offset) => list(first, *offset),
            Operation::GetAttribute(name) => {
                let call = either(libc::SYS_getxattr, libc::SYS_lgetxattr);
                let name = terminated(name)?;
                filled(LONGEST_ATTRIBUTE, |out, room| syscall(call, path, name.as_ptr(), out, room))
            }
            Operation::ListAttributes => filled(LONGEST_ATTRIBUTE, |out, room| {
                syscall(either(libc::SYS_listxattr, libc::SYS_llistxattr), path, out, room)
            }),
            Operation::TestLock(exclusive) => {
                Held::new(folder(first)?)?.test_lock(*exclusive).map(|()| Vec::new())
            }
            Operation::Locate => Ok(Vec::new()),
            Operation::MakeFolder(it) => with_umask(*it, || done(libc::mkdir(path, it.mode))),
            Operation::MakeNode(it, device) => {
                with_umask(*it, || done(syscall(libc::SYS_mknod, path, it.mode, *device)))
            }
            Operation::Symlink(text) => done(libc::symlink(terminated(text)?.as_ptr(), path)),
            Operation::Link => {
                let flags = if follows { libc::AT_SYMLINK_FOLLOW } else { 0 };
                done(libc::linkat(AT_FDCWD, path, AT_FDCWD, other, flags))
            }
            Operation::Rename(0) => done(libc::rename(path, other)),
            Operation::Rename(flags) => {
                done(syscall(libc::SYS_renameat2, AT_FDCWD, path, AT_FDCWD, other, *flags))
            }
            Operation::Unlink => done(libc::unlink(path)),
            Operation::RemoveFolder => done(libc::rmdir(path)),
            Operation::SetMode(mode) => done(libc::fchmodat(AT_FDCWD, path, *mode, links)),
            Operation::SetOwner(user, group) => {
                done(libc::fchownat(AT_FDCWD, path, *user, *group, links))
            }
            Operation::SetTimes(times) => {
                let times = times.map(|(tv_sec, tv_nsec)| libc::timespec { tv_sec, tv_nsec });
                done(libc::utimensat(AT_FDCWD, path, times.as_ptr(), links))
            }
            Operation::SetLength(length) => done(libc::truncate(path, *length as i64)),
            Operation::SetAttribute(name, value, flags) => {
                let call = either(libc::SYS_setxattr, libc::SYS_lsetxattr);
                let name = terminated(name)?;
                done(syscall(call, path, name.as_ptr(), value.as_ptr(), value.len(), *flags))
            }
            Operation::RemoveAttribute(name) => {
                let call = either(libc::SYS_removexattr, libc::SYS_lremovexattr);
                done(syscall(call, path, terminated(name)?.as_ptr()))
            }
            Operation::Sync => folder(first)?.sync_all().map(|()| Vec::new()),
        }
    }
}

fn done(result: impl Default + PartialOrd) -> io::Result<Vec<u8>> {
    checked(result).map(|_| Vec::new())
}

/// What a call writes to a structure of this type.
fn structure<T>(call: impl FnOnce(*mut T) -> i32) -> io::Result<Vec<u8>> {
    let mut words = vec![0u64; size_of::<T>().div_ceil(8)];
    checked(call(words.as_mut_ptr().cast()))?;
    Ok(words.into_iter().flat_map(u64::to_ne_bytes).take(size_of::<T>()).collect())
}

/// What a call writes to a buffer, for one that returns the length.
fn filled(room: usize, call: impl FnOnce(*mut u8, usize) -> i64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; room];
    let length = checked(call(bytes.as_mut_ptr(), room))?;
    bytes.truncate(length as usize);
    Ok(bytes)
}

fn folder(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_DIRECTORY).open(path)
}

fn list(path: &Path, offset: i64) -> io::Result<Vec<u8>> {
    let mut folder = folder(path)?;
    folder.seek(SeekFrom::Start(offset as u64))?;
    // SAFETY: the buffer has this much room.
    let read = |out: *mut u8, room: usize| unsafe {
        syscall(libc::SYS_getdents64, folder.as_raw_fd(), out, room)
    };
    let mut records = Vec::new();
    loop {
        match filled(32 << 10, read)? {
            more if more.is_empty() => return Ok(records),
            more => records.extend(more),
        }
    }
}
