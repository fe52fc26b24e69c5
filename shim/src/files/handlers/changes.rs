//! The calls that change a name or an attribute. Each is made at home.

#![forbid(unsafe_code)]

use std::ffi::{c_int, c_uint, c_void};

use libc::{dev_t, gid_t, mode_t, off_t, timespec, timeval, uid_t, utimbuf};
use paceline_checkpoint::Mapping;
use paceline_link::files::{Inode, Name, Operation, is_mirrored};

use super::call::{Call, Outcome, SUCCESS};
use crate::files::mirror;
use crate::interpose::values::{Given, Text};
use crate::system::descriptors::OpenMode;
use crate::system::locally::locally;

/// The times of last access and last change that a null pointer stands for.
const NOW: [(i64, i64); 2] = [(0, libc::UTIME_NOW); 2];

pub fn make_folder(call: &Call, mode: mode_t) -> Outcome {
    call.change(Operation::MakeFolder(mirror::creation(mode)))
}

pub fn make_node(call: &Call, mode: mode_t, device: dev_t) -> Outcome {
    call.change(Operation::MakeNode(mirror::creation(mode), device))
}

/// What `mknod` became before glibc 2.33.
pub fn make_node_versioned(call: &Call, _version: c_int, mode: mode_t, device: &dev_t) -> Outcome {
    make_node(call, mode, *device)
}

pub fn make_fifo(call: &Call, mode: mode_t) -> Outcome {
    make_node(call, mode | libc::S_IFIFO, 0)
}

pub fn symlink(call: &Call, target: Text) -> Outcome {
    call.change(Operation::Symlink(target.to_os_string()))
}

pub fn link(call: &Call) -> Outcome {
    match mirror::call(Operation::Link, &call.names, call.follows())? {
        Some(_) => SUCCESS,
        // A file that has no name at home is on another file system.
        None => Err(libc::EXDEV),
    }
}

pub fn rename(call: &Call, flags: c_uint) -> Outcome {
    call.change(Operation::Rename(flags))
}

pub fn unlink(call: &Call) -> Outcome {
    call.change(Operation::Unlink)
}

pub fn remove_folder(call: &Call) -> Outcome {
    call.change(Operation::RemoveFolder)
}

pub fn remove(call: &Call) -> Outcome {
    match unlink(call) {
        Err(libc::EISDIR) => remove_folder(call),
        outcome => outcome,
    }
}

pub fn unlink_at(call: &Call, flags: c_int) -> Outcome {
    match flags {
        0 => unlink(call),
        libc::AT_REMOVEDIR => remove_folder(call),
        _ => Err(libc::EINVAL),
    }
}

pub fn truncate(call: &Call, length: off_t) -> Outcome {
    call.change(Operation::SetLength(length.try_into().map_err(|_| libc::EINVAL)?))
}

pub fn truncate_open(call: &Call, length: off_t) -> Outcome {
    match OpenMode::of(call.descriptor()) {
        Some(mode) if !mode.writes => Err(libc::EINVAL),
        _ => truncate(call, length),
    }
}

pub fn set_mode(call: &Call, mode: mode_t) -> Outcome {
    call.change(Operation::SetMode(mode))
}

pub fn set_owner(call: &Call, user: uid_t, group: gid_t) -> Outcome {
    call.change(Operation::SetOwner(user, group))
}

pub fn set_seconds(call: &Call, times: Option<&utimbuf>) -> Outcome {
    call.change(Operation::SetTimes(times.map_or(NOW, |it| [(it.actime, 0), (it.modtime, 0)])))
}

pub fn set_micros(call: &Call, times: Option<&[timeval; 2]>) -> Outcome {
    let split = |time: timeval| (time.tv_sec, time.tv_usec.saturating_mul(1_000));
    call.change(Operation::SetTimes(times.map_or(NOW, |times| times.map(split))))
}

pub fn set_nanos(call: &Call, times: Option<&[timespec; 2]>) -> Outcome {
    let split = |time: timespec| (time.tv_sec, time.tv_nsec);
    call.change(Operation::SetTimes(times.map_or(NOW, |times| times.map(split))))
}

pub fn set_attribute(call: &Call, name: Text, value: Given, flags: c_int) -> Outcome {
    call.change(Operation::SetAttribute(name.to_os_string(), value.bytes().to_vec().into(), flags))
}

pub fn remove_attribute(call: &Call, name: Text) -> Outcome {
    call.change(Operation::RemoveAttribute(name.to_os_string()))
}

pub fn sync(call: &Call) -> Outcome {
    call.change(Operation::Sync)
}

/// `msync`
pub fn sync_mapping(call: &Call, start: *const c_void, length: u64) -> Outcome {
    let start = start.addr() as u64;
    let end = start.saturating_add(length);
    let overlaps = |it: &&Mapping| it.shared && it.range.start < end && start < it.range.end;
    let mappings = locally(|| Mapping::all("self")).unwrap_or_default();
    let files = mappings.iter().filter(overlaps).filter_map(Mapping::file);
    for replica in files.filter(|file| is_mirrored(file)) {
        if let Ok(found) = locally(|| replica.metadata()) {
            mirror::call(Operation::Sync, &[Name::Descriptor(Inode::of(&found))], true)?;
        }
    }
    call.pass()
}

pub fn sync_all(call: &Call) -> Outcome {
    let flushed = mirror::flush();
    let outcome = call.pass();
    flushed.map_err(|_| libc::EIO).and(outcome)
}
