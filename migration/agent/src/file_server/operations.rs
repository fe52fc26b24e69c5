//! Makes a guest's system calls on the home's paths.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{OpenOptionsExt, chown, lchown, symlink};
use std::path::{Path, PathBuf};

use paceline_link::files::{Creation, Operation};
use rustix::fs::{self, AtFlags, CWD, Mode, OFlags, RenameFlags, Timespec, Timestamps, XattrFlags};
use rustix::io::Errno;
use rustix::process::umask;

use super::c_library;
use super::held_file::HeldFile;
use crate::descriptor_limit;

/// The kernel's limit on an extended attribute, and on the list of their names.
const LONGEST_ATTRIBUTE: usize = 64 << 10;

/// Opens a file with a guest's flags, less those that only concern the guest's own descriptor.
pub fn open(path: &Path, flags: i32, creation: Creation) -> io::Result<File> {
    let flags = OFlags::from_bits_retain(flags as u32)
        .difference(OFlags::DIRECT | OFlags::NONBLOCK | OFlags::ASYNC)
        .union(OFlags::CLOEXEC | OFlags::NOCTTY);
    let attempt = || {
        let open = || fs::open(path, flags, Mode::from_bits_retain(creation.mode));
        if flags.contains(OFlags::CREATE) { with_umask(creation, open) } else { open() }
    };
    let descriptor = match attempt() {
        Err(Errno::MFILE) if descriptor_limit::raise() => attempt(),
        opened => opened,
    }?;
    Ok(descriptor.into())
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
        Operation::GetAttribute(name) => return attribute(path, name, follows),
        Operation::ListAttributes => return attribute_names(path, follows),

        Operation::Access(mode, flags) => c_library::access(path, *mode, *flags)?,
        Operation::TestLock(exclusive) => {
            HeldFile::new(open_folder(path)?)?.test_lock(*exclusive)?
        }
        Operation::Locate => {}
        Operation::MakeFolder(creation) => {
            with_umask(*creation, || fs::mkdir(path, Mode::from_bits_retain(creation.mode)))?
        }
        Operation::MakeNode(creation, device) => {
            with_umask(*creation, || c_library::mknod(path, creation.mode, *device))?
        }
        Operation::Symlink(text) => symlink(text, path)?,
        Operation::Link => {
            let flags = if follows { AtFlags::SYMLINK_FOLLOW } else { AtFlags::empty() };
            fs::linkat(CWD, path, CWD, other, flags)?
        }
        Operation::Rename(0) => std::fs::rename(path, other)?,
        Operation::Rename(flags) => {
            fs::renameat_with(CWD, path, CWD, other, RenameFlags::from_bits_retain(*flags))?
        }
        Operation::Unlink => std::fs::remove_file(path)?,
        Operation::RemoveFolder => std::fs::remove_dir(path)?,
        Operation::SetMode(mode) => c_library::chmod(path, *mode, follows)?,
        Operation::SetOwner(user, group) if follows => chown(path, Some(*user), Some(*group))?,
        Operation::SetOwner(user, group) => lchown(path, Some(*user), Some(*group))?,
        Operation::SetTimes(times) => {
            let [last_access, last_modification] =
                times.map(|(tv_sec, tv_nsec)| Timespec { tv_sec, tv_nsec });
            let flags = if follows { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW };
            fs::utimensat(CWD, path, &Timestamps { last_access, last_modification }, flags)?
        }
        Operation::SetLength(length) => c_library::truncate(path, *length)?,
        Operation::SetAttribute(name, value, flags) => {
            let set = if follows { fs::setxattr } else { fs::lsetxattr };
            set(path, name, value, XattrFlags::from_bits_retain(*flags as u32))?
        }
        Operation::RemoveAttribute(name) if follows => fs::removexattr(path, name)?,
        Operation::RemoveAttribute(name) => fs::lremovexattr(path, name)?,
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

fn attribute(path: &Path, name: &OsStr, follows: bool) -> io::Result<Vec<u8>> {
    let get = if follows { fs::getxattr } else { fs::lgetxattr };
    let mut value = vec![0; LONGEST_ATTRIBUTE];
    let length = get(path, name, &mut value[..])?;
    value.truncate(length);
    Ok(value)
}

fn attribute_names(path: &Path, follows: bool) -> io::Result<Vec<u8>> {
    let list = if follows { fs::listxattr } else { fs::llistxattr };
    let mut names = vec![0; LONGEST_ATTRIBUTE];
    let length = list(path, &mut names[..])?;
    names.truncate(length);
    Ok(names)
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
