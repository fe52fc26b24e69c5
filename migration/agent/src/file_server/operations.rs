//! Makes a guest's system calls on the home's paths.
//!
//! All go through the C library, because a home that a guest has started sees its files through the
//! shim's hooks.

use std::fs::{DirBuilder, File};
use std::io::{self, Seek, SeekFrom};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, chown, lchown, symlink};
use std::path::{Path, PathBuf};

use paceline_link::files::{Creation, Operation};
use rustix::fs::Mode;
use rustix::process::umask;

use super::c_library;
use super::held_file::HeldFile;
use crate::descriptor_limit;

/// Opens a file with a guest's flags, less those that only concern the guest's own descriptor.
pub fn open(path: &Path, flags: i32, creation: Creation) -> io::Result<File> {
    let flags = flags & !(libc::O_DIRECT | libc::O_NONBLOCK | libc::O_ASYNC)
        | libc::O_CLOEXEC
        | libc::O_NOCTTY;
    let attempt = || {
        let open = || c_library::open(path, flags, creation.mode);
        if flags & libc::O_CREAT == 0 { open() } else { with_umask(creation, open) }
    };
    match attempt() {
        Err(error) if error.raw_os_error() == Some(libc::EMFILE) && descriptor_limit::raise() => {
            attempt()
        }
        opened => opened,
    }
}

/// Gives the bytes that the call fills in, which for most calls are none.
pub fn perform(operation: &Operation, paths: &[PathBuf], follows: bool) -> io::Result<Vec<u8>> {
    let (Some(path), Some(other)) = (paths.first(), paths.last()) else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    match operation {
        Operation::Stat => return c_library::stat(path, follows),
        Operation::StatFs => return c_library::statfs(path),
        Operation::StatVfs => return c_library::statvfs(path),
        Operation::PathConf(name) => {
            return Ok(c_library::pathconf(path, *name)?.to_ne_bytes().into());
        }
        Operation::ReadLink => return Ok(path.read_link()?.into_os_string().into_vec()),
        Operation::RealPath => return Ok(path.canonicalize()?.into_os_string().into_vec()),
        Operation::List(offset) => return list(path, *offset),
        Operation::GetAttribute(name) => return c_library::getxattr(path, name, follows),
        Operation::ListAttributes => return c_library::listxattr(path, follows),

        Operation::Access(mode, flags) => c_library::access(path, *mode, *flags)?,
        Operation::TestLock(exclusive) => {
            HeldFile::new(open_folder(path)?)?.test_lock(*exclusive)?
        }
        Operation::Locate => {}
        Operation::MakeFolder(creation) => {
            with_umask(*creation, || DirBuilder::new().mode(creation.mode).create(path))?
        }
        Operation::MakeNode(creation, device) => {
            with_umask(*creation, || c_library::mknod(path, creation.mode, *device))?
        }
        Operation::Symlink(text) => symlink(text, path)?,
        Operation::Link => c_library::link(path, other, follows)?,
        Operation::Rename(0) => std::fs::rename(path, other)?,
        Operation::Rename(flags) => c_library::rename(path, other, *flags)?,
        Operation::Unlink => std::fs::remove_file(path)?,
        Operation::RemoveFolder => std::fs::remove_dir(path)?,
        Operation::SetMode(mode) => c_library::chmod(path, *mode, follows)?,
        Operation::SetOwner(user, group) if follows => chown(path, Some(*user), Some(*group))?,
        Operation::SetOwner(user, group) => lchown(path, Some(*user), Some(*group))?,
        Operation::SetTimes(times) => c_library::set_times(path, *times, follows)?,
        Operation::SetLength(length) => c_library::truncate(path, *length)?,
        Operation::SetAttribute(name, value, flags) => {
            c_library::setxattr(path, name, value, *flags, follows)?
        }
        Operation::RemoveAttribute(name) => c_library::removexattr(path, name, follows)?,
        Operation::Sync => open_folder(path)?.sync_all()?,
    }
    Ok(Vec::new())
}

/// The mask belongs to the whole process. But a guest's differs from its home's only once it has
/// taken over, and no other thread here then makes files.
fn with_umask<T>(creation: Creation, work: impl FnOnce() -> T) -> T {
    let before = umask(Mode::from_bits_retain(creation.umask));
    let result = work();
    umask(before);
    result
}

fn open_folder(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_DIRECTORY).open(path)
}

fn list(path: &Path, offset: i64) -> io::Result<Vec<u8>> {
    let mut folder = open_folder(path)?;
    folder.seek(SeekFrom::Start(offset as u64))?;
    let mut buffer = vec![0; 32 << 10];
    let mut entries = Vec::new();
    while let length @ 1.. = c_library::getdents(&folder, &mut buffer)? {
        entries.extend_from_slice(&buffer[..length]);
    }
    Ok(entries)
}
