//! The calls that ask about a file. The home answers each.

use std::ffi::{c_int, c_long, c_uint};
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStringExt;

use paceline_link::files::{Errno, Name, Operation, at_home};

use super::call::{Call, Outcome, SUCCESS};
use crate::files::{locate, mirror};
use crate::interpose::values::{Buffer, Out, PathBuffer, Text};
use crate::system::descriptors::{self, OpenMode};

/// The home's answer to [`Operation::Stat`].
pub fn parse_stat(bytes: &[u8]) -> Result<libc::stat, Errno> {
    let bytes = bytes.first_chunk::<{ size_of::<libc::stat>() }>().ok_or(libc::EPROTO)?;
    // SAFETY: any bytes are a valid `stat`.
    Ok(unsafe { bytes.as_ptr().cast::<libc::stat>().read_unaligned() })
}

/// Whoever maps or reads a descriptor must be given the length that its replica has.
fn status(call: &Call, bytes: &[u8]) -> Result<libc::stat, Errno> {
    let mut found = parse_stat(bytes)?;
    if let Name::Descriptor(inode) = call.names[0]
        && OpenMode::of(call.descriptor()).is_some_and(|mode| mode.reads)
        && let Some(here) = descriptors::local_status(call.descriptor())
        && (here.st_dev, here.st_ino) == (inode.device, inode.number)
    {
        found.st_size = here.st_size;
    }
    Ok(found)
}

pub fn stat(call: &Call, out: Out<libc::stat>) -> Outcome {
    call.perform(Operation::Stat, |bytes| out.write(status(call, bytes)?).and(SUCCESS))
}

/// What `stat` became before glibc 2.33.
pub fn stat_versioned(call: &Call, _version: c_int, out: Out<libc::stat>) -> Outcome {
    stat(call, out)
}

pub fn statx(call: &Call, _flags: c_int, _mask: c_uint, out: Out<libc::statx>) -> Outcome {
    call.perform(Operation::Stat, |bytes| out.write(extended(&status(call, bytes)?)).and(SUCCESS))
}

fn extended(found: &libc::stat) -> libc::statx {
    // SAFETY: zero is a valid `statx`.
    let mut out: libc::statx = unsafe { std::mem::zeroed() };
    out.stx_mask = libc::STATX_BASIC_STATS;
    out.stx_blksize = found.st_blksize as u32;
    out.stx_nlink = found.st_nlink as u32;
    out.stx_uid = found.st_uid;
    out.stx_gid = found.st_gid;
    out.stx_mode = found.st_mode as u16;
    out.stx_ino = found.st_ino;
    out.stx_size = found.st_size as u64;
    out.stx_blocks = found.st_blocks as u64;
    out.stx_dev_major = libc::major(found.st_dev);
    out.stx_dev_minor = libc::minor(found.st_dev);
    out.stx_rdev_major = libc::major(found.st_rdev);
    out.stx_rdev_minor = libc::minor(found.st_rdev);
    for (time, seconds, nanos) in [
        (&mut out.stx_atime, found.st_atime, found.st_atime_nsec),
        (&mut out.stx_mtime, found.st_mtime, found.st_mtime_nsec),
        (&mut out.stx_ctime, found.st_ctime, found.st_ctime_nsec),
    ] {
        time.tv_sec = seconds;
        time.tv_nsec = nanos as u32;
    }
    out
}

pub fn access(call: &Call, mode: c_int, flags: c_int) -> Outcome {
    call.change(Operation::Access(mode, flags & !libc::AT_EMPTY_PATH))
}

pub fn effective_access(call: &Call, mode: c_int) -> Outcome {
    access(call, mode, libc::AT_EACCESS)
}

pub fn read_link(call: &Call, path: Text, buffer: Buffer) -> Outcome {
    read_link_at(call, libc::AT_FDCWD, path, buffer)
}

/// The kernel's own links, such as those in `/proc/self/fd`, read as they would at home too.
pub fn read_link_at(call: &Call, folder: RawFd, path: Text, buffer: Buffer) -> Outcome {
    let text: Option<Vec<u8>> = match locate::path(folder, path.path(), false) {
        Some(name) => mirror::call(Operation::ReadLink, &[name], false)?,
        None => locate::absolute(folder, path.path())
            .and_then(descriptors::read_link)
            .map(|text| at_home(&text).into_os_string().into_vec()),
    };
    match text {
        Some(text) if buffer.room() > 0 => Ok(buffer.fill(&text)?.into()),
        _ => call.pass(),
    }
}

pub fn real_path(call: &Call, buffer: PathBuffer) -> Outcome {
    call.perform(Operation::RealPath, |path| {
        Ok(Buffer::from(buffer).fill_or_allocate(path)?.into())
    })
}

pub fn real_path_allocated(call: &Call) -> Outcome {
    call.perform(Operation::RealPath, |path| Ok(Buffer::NONE.fill_or_allocate(path)?.into()))
}

/// The home is asked, since another program may have renamed the folder.
pub fn working_folder(call: &Call, buffer: Buffer) -> Outcome {
    let Some(name) = locate::descriptor(libc::AT_FDCWD) else { return call.pass() };
    let path = mirror::call(Operation::RealPath, &[name], true)?.ok_or(libc::ENOENT)?;
    Ok(buffer.fill_or_allocate(&path)?.into())
}

pub fn working_folder_unchecked(call: &Call, buffer: PathBuffer) -> Outcome {
    working_folder(call, buffer.into())
}

pub fn working_folder_allocated(call: &Call) -> Outcome {
    working_folder(call, Buffer::NONE)
}

pub fn stat_fs(call: &Call, out: Out<libc::statfs>) -> Outcome {
    call.perform(Operation::StatFs, |bytes| Buffer::from(out).fill(bytes).and(SUCCESS))
}

pub fn stat_vfs(call: &Call, out: Out<libc::statvfs>) -> Outcome {
    call.perform(Operation::StatVfs, |bytes| Buffer::from(out).fill(bytes).and(SUCCESS))
}

pub fn path_conf(call: &Call, name: c_int) -> Outcome {
    call.perform(Operation::PathConf(name), |bytes| {
        Ok(c_long::from_ne_bytes(bytes.try_into().map_err(|_| libc::EPROTO)?).into())
    })
}

pub fn get_attribute(call: &Call, name: Text, buffer: Buffer) -> Outcome {
    call.perform(Operation::GetAttribute(name.to_os_string()), |bytes| give_whole(bytes, buffer))
}

pub fn list_attributes(call: &Call, buffer: Buffer) -> Outcome {
    call.perform(Operation::ListAttributes, |bytes| give_whole(bytes, buffer))
}

/// With no room, such a call only asks for the length.
fn give_whole(bytes: &[u8], buffer: Buffer) -> Outcome {
    match buffer.room() {
        0 => Ok(bytes.len().into()),
        room if room < bytes.len() => Err(libc::ERANGE),
        _ => Ok(buffer.fill(bytes)?.into()),
    }
}
