//! In a guest with a mirror: the calls that tell of a file. The home answers each.

use std::os::fd::RawFd;
use std::os::unix::ffi::OsStringExt;

use paceline_hla::cxx::Word;
use paceline_link::files::{Errno, Name, Operation, at_home};

use super::redirect::{Call, Outcome, path_at, string};
use super::{kernel, locate, mirror};

/// Copies the home's bytes to the caller's buffer.
///
/// # Safety
/// That must be null, or have `room` bytes.
unsafe fn give(bytes: &[u8], buffer: Word, room: usize) -> Outcome {
    if buffer == 0 {
        return Err(libc::EFAULT);
    }
    let length = bytes.len().min(room);
    // SAFETY: the caller's promise.
    unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), buffer as *mut u8, length) };
    Ok(length as Word)
}

pub fn parse_stat(bytes: &[u8]) -> Result<libc::stat, Errno> {
    let bytes = bytes.first_chunk::<{ size_of::<libc::stat>() }>().ok_or(libc::EPROTO)?;
    // SAFETY: any bytes are a valid `stat`.
    Ok(unsafe { bytes.as_ptr().cast::<libc::stat>().read_unaligned() })
}

/// Whoever maps or reads a descriptor must be given the length that its stand-in has.
fn status(call: &Call, bytes: &[u8]) -> Result<libc::stat, Errno> {
    let mut found = parse_stat(bytes)?;
    if let Name::Descriptor(inode) = call.names[0] {
        let candidates = call.frame.words[..=call.index()].iter().map(|word| *word as RawFd);
        let is_it = |here: &libc::stat| (here.st_dev, here.st_ino) == (inode.device, inode.number);
        // SAFETY: it takes no pointer.
        let reads = |it: &RawFd| unsafe { libc::fcntl(*it, libc::F_GETFL) } & libc::O_WRONLY == 0;
        let here = candidates.filter(reads).filter_map(kernel::status).find(is_it);
        found.st_size = here.map_or(found.st_size, |here| here.st_size);
    }
    Ok(found)
}

pub unsafe fn stat(call: &Call) -> Outcome {
    call.perform(Operation::Stat, |bytes| {
        // SAFETY: the argument after the file is a `stat`, or null.
        let out = unsafe { (call.after(1) as *mut libc::stat).as_mut() };
        *out.ok_or(libc::EFAULT)? = status(call, bytes)?;
        Ok(0)
    })
}

pub unsafe fn statx(call: &Call) -> Outcome {
    call.perform(Operation::Stat, |bytes| {
        let found = status(call, bytes)?;
        // SAFETY: the last argument is a `statx` or null, and zero is a valid one.
        let out = unsafe {
            let out = (call.after(3) as *mut libc::statx).as_mut().ok_or(libc::EFAULT)?;
            *out = std::mem::zeroed();
            out
        };
        out.stx_mask = libc::STATX_BASIC_STATS;
        out.stx_blksize = found.st_blksize as u32;
        out.stx_nlink = found.st_nlink as u32;
        (out.stx_uid, out.stx_gid) = (found.st_uid, found.st_gid);
        out.stx_mode = found.st_mode as u16;
        out.stx_ino = found.st_ino;
        (out.stx_size, out.stx_blocks) = (found.st_size as u64, found.st_blocks as u64);
        (out.stx_dev_major, out.stx_dev_minor) =
            (libc::major(found.st_dev), libc::minor(found.st_dev));
        (out.stx_rdev_major, out.stx_rdev_minor) =
            (libc::major(found.st_rdev), libc::minor(found.st_rdev));
        for (time, seconds, nanos) in [
            (&mut out.stx_atime, found.st_atime, found.st_atime_nsec),
            (&mut out.stx_mtime, found.st_mtime, found.st_mtime_nsec),
            (&mut out.stx_ctime, found.st_ctime, found.st_ctime_nsec),
        ] {
            (time.tv_sec, time.tv_nsec) = (seconds, nanos as u32);
        }
        Ok(0)
    })
}

pub fn access<const FLAGS: i32>(call: &Call) -> Outcome {
    call.change(Operation::Access(call.after(1) as i32, FLAGS))
}

pub fn access_at(call: &Call) -> Outcome {
    call.change(Operation::Access(
        call.after(1) as i32,
        call.after(2) as i32 & !libc::AT_EMPTY_PATH,
    ))
}

/// With the path at this index. The kernel's own links are told as at home too.
pub unsafe fn read_link<const INDEX: usize>(call: &Call) -> Outcome {
    let folder = if INDEX == 0 { libc::AT_FDCWD } else { call.after(0) as RawFd };
    let buffer = call.after(INDEX + 1);
    let room = call.after(INDEX + 2) as usize;
    // SAFETY: the path is a string, and the buffer has this much room.
    unsafe {
        let path = path_at(call.after(INDEX));
        let text = match locate::path(folder, path, false) {
            Some(name) => mirror::call(Operation::ReadLink, &[name], false)?,
            None => {
                let text = locate::absolute(folder, path).and_then(kernel::read_link);
                text.map(|text| at_home(&text).into_os_string().into_vec())
            }
        };
        text.filter(|_| room > 0).map_or_else(|| call.pass(&[]), |text| give(&text, buffer, room))
    }
}

/// Copies a path to the caller's buffer, or else to a new one of at least this much room.
unsafe fn give_path(path: &[u8], buffer: Word, room: Word) -> Outcome {
    let needed = path.len() + 1;
    if (room as usize) < needed && (buffer, room) != (0, 0) {
        return Err(libc::ERANGE);
    }
    // SAFETY: the buffer has the room.
    unsafe {
        let buffer =
            if buffer == 0 { libc::malloc(needed.max(room as usize)) as Word } else { buffer };
        give(&[path, &[0]].concat(), buffer, needed).map(|_| buffer).map_err(|_| libc::ENOMEM)
    }
}

pub unsafe fn real_path<const HAS_BUFFER: bool>(call: &Call) -> Outcome {
    let buffer = if HAS_BUFFER { call.after(1) } else { 0 };
    let room = if buffer == 0 { 0 } else { libc::PATH_MAX as Word };
    // SAFETY: a buffer has room for any path.
    call.perform(Operation::RealPath, |path| unsafe { give_path(path, buffer, room) })
}

/// The home is asked, since another program may have renamed the folder.
unsafe fn give_working_folder(call: &Call, buffer: Word, room: Word) -> Outcome {
    let Some(name) = locate::descriptor(libc::AT_FDCWD) else { return call.pass(&[]) };
    let path = mirror::call(Operation::RealPath, &[name], true)?.ok_or(libc::ENOENT)?;
    // SAFETY: the buffer is null, or has this much room.
    unsafe { give_path(&path, buffer, room) }
}

pub unsafe fn working_folder(call: &Call) -> Outcome {
    // SAFETY: its arguments are a buffer and its room.
    unsafe { give_working_folder(call, call.after(0), call.after(1)) }
}

pub unsafe fn working_folder_unchecked(call: &Call) -> Outcome {
    // SAFETY: its buffer has room for any path.
    unsafe { give_working_folder(call, call.after(0), libc::PATH_MAX as Word) }
}

pub fn working_folder_allocated(call: &Call) -> Outcome {
    // SAFETY: there is no buffer.
    unsafe { give_working_folder(call, 0, 0) }
}

unsafe fn structure<T>(call: &Call, operation: Operation) -> Outcome {
    call.perform(operation, |bytes| {
        // SAFETY: the argument after the file is such a structure, or null.
        unsafe { give(bytes, call.after(1), size_of::<T>()) }.map(|_| 0)
    })
}

pub unsafe fn stat_fs(call: &Call) -> Outcome {
    // SAFETY: that is what it fills.
    unsafe { structure::<libc::statfs>(call, Operation::StatFs) }
}

pub unsafe fn stat_vfs(call: &Call) -> Outcome {
    // SAFETY: that is what it fills.
    unsafe { structure::<libc::statvfs>(call, Operation::StatVfs) }
}

pub fn path_conf(call: &Call) -> Outcome {
    call.perform(Operation::PathConf(call.after(1) as i32), |bytes| {
        Ok(Word::from_ne_bytes(bytes.try_into().map_err(|_| libc::EPROTO)?))
    })
}

/// With no room, such a call only asks for the length.
unsafe fn give_sized(bytes: &[u8], buffer: Word, room: Word) -> Outcome {
    match room as usize {
        0 => Ok(bytes.len() as Word),
        room if room < bytes.len() => Err(libc::ERANGE),
        // SAFETY: the buffer has this much room.
        room => unsafe { give(bytes, buffer, room) },
    }
}

pub unsafe fn get_attribute(call: &Call) -> Outcome {
    // SAFETY: after the file come a name, a buffer and its room.
    unsafe {
        let operation = Operation::GetAttribute(string(call.after(1)));
        call.perform(operation, |bytes| give_sized(bytes, call.after(2), call.after(3)))
    }
}

pub unsafe fn list_attributes(call: &Call) -> Outcome {
    // SAFETY: after the file come a buffer and its room.
    call.perform(Operation::ListAttributes, |it| unsafe {
        give_sized(it, call.after(1), call.after(2))
    })
}
