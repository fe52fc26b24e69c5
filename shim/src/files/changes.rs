//! In a guest with a mirror: the calls that change a name or an attribute. Each is made at home.

use std::os::fd::RawFd;

use paceline_checkpoint::Mapping;
use paceline_hla::cxx::Word;
use paceline_link::files::{Inode, Name, Operation, is_mirrored};

use super::mirror;
use super::redirect::{Call, Outcome, string};
use crate::system::locally::locally;

pub fn make_folder(call: &Call) -> Outcome {
    call.change(Operation::MakeFolder(mirror::creation(call.after(1) as u32)))
}

pub fn make_node(call: &Call) -> Outcome {
    call.change(Operation::MakeNode(mirror::creation(call.after(1) as u32), call.after(2)))
}

/// What `mknod` became before glibc 2.33.
pub unsafe fn make_old_node(call: &Call) -> Outcome {
    // SAFETY: it takes the device by its address.
    let device = unsafe { *(call.after(2) as *const libc::dev_t) };
    call.change(Operation::MakeNode(mirror::creation(call.after(1) as u32), device))
}

pub fn make_fifo(call: &Call) -> Outcome {
    call.change(Operation::MakeNode(mirror::creation(call.after(1) as u32 | libc::S_IFIFO), 0))
}

pub unsafe fn symlink(call: &Call) -> Outcome {
    // SAFETY: the first argument is the link's text.
    call.change(Operation::Symlink(unsafe { string(call.frame.words[0]) }))
}

pub fn link(call: &Call) -> Outcome {
    // A file that has no name at home is on another file system.
    mirror::call(Operation::Link, &call.names, call.follows)?.map(|_| 0).ok_or(libc::EXDEV)
}

pub fn rename<const HAS_FLAGS: bool>(call: &Call) -> Outcome {
    call.change(Operation::Rename(if HAS_FLAGS { call.after(1) as u32 } else { 0 }))
}

pub fn unlink(call: &Call) -> Outcome {
    call.change(Operation::Unlink)
}

pub fn remove_folder(call: &Call) -> Outcome {
    call.change(Operation::RemoveFolder)
}

pub fn remove(call: &Call) -> Outcome {
    unlink(call)
        .or_else(|errno| if errno == libc::EISDIR { remove_folder(call) } else { Err(errno) })
}

pub fn unlink_at(call: &Call) -> Outcome {
    match call.after(1) as i32 {
        0 => unlink(call),
        libc::AT_REMOVEDIR => remove_folder(call),
        _ => Err(libc::EINVAL),
    }
}

pub fn truncate(call: &Call) -> Outcome {
    i64::try_from(call.after(1)).map_err(|_| libc::EINVAL)?;
    call.change(Operation::SetLength(call.after(1)))
}

pub fn truncate_open(call: &Call) -> Outcome {
    // SAFETY: it takes no pointer.
    match unsafe { libc::fcntl(call.after(0) as RawFd, libc::F_GETFL) } & libc::O_ACCMODE {
        libc::O_RDONLY => Err(libc::EINVAL),
        _ => truncate(call),
    }
}

pub fn set_mode(call: &Call) -> Outcome {
    call.change(Operation::SetMode(call.after(1) as u32))
}

pub fn set_owner(call: &Call) -> Outcome {
    call.change(Operation::SetOwner(call.after(1) as u32, call.after(2) as u32))
}

const NOW: [(i64, i64); 2] = [(0, libc::UTIME_NOW); 2];

pub unsafe fn set_seconds(call: &Call) -> Outcome {
    // SAFETY: after the file comes a `utimbuf`, or null.
    let times = unsafe { (call.after(1) as *const [i64; 2]).as_ref() };
    call.change(Operation::SetTimes(times.map_or(NOW, |times| times.map(|seconds| (seconds, 0)))))
}

/// With fractions of a second that are so many nanoseconds long.
pub unsafe fn set_times<const UNIT: i64>(call: &Call) -> Outcome {
    // SAFETY: after the file come two of `timeval` or `timespec`, or null.
    let times = unsafe { (call.after(1) as *const [[i64; 2]; 2]).as_ref() };
    let convert = |[seconds, fraction]: [i64; 2]| (seconds, fraction.saturating_mul(UNIT));
    call.change(Operation::SetTimes(times.map_or(NOW, |times| times.map(convert))))
}

pub unsafe fn set_attribute(call: &Call) -> Outcome {
    // SAFETY: after the file come a name, a value and its length.
    let (name, value) = unsafe {
        let value = match call.after(3) as usize {
            0 => &[],
            length => std::slice::from_raw_parts(call.after(2) as *const u8, length),
        };
        (string(call.after(1)), value.to_vec())
    };
    call.change(Operation::SetAttribute(name, value.into(), call.after(4) as i32))
}

pub unsafe fn remove_attribute(call: &Call) -> Outcome {
    // SAFETY: after the file comes a name.
    call.change(Operation::RemoveAttribute(unsafe { string(call.after(1)) }))
}

pub fn sync(call: &Call) -> Outcome {
    call.change(Operation::Sync)
}

pub fn sync_mapping(call: &Call) -> Outcome {
    let range = call.after(0)..call.after(0).saturating_add(call.after(1));
    let overlaps =
        |it: &&Mapping| it.shared && it.range.start < range.end && range.start < it.range.end;
    let mappings = locally(|| Mapping::all("self")).unwrap_or_default();
    for place in
        mappings.iter().filter(overlaps).filter_map(Mapping::file).filter(|it| is_mirrored(it))
    {
        if let Ok(found) = locally(|| place.metadata()) {
            let name = Name::Descriptor(Inode::of(&found));
            mirror::call(Operation::Sync, &[name], true)?;
        }
    }
    call.pass(&[])
}

pub fn sync_all(call: &Call) -> Outcome {
    let flushed = mirror::flush();
    let result: Word = call.pass(&[])?;
    flushed.map(|()| result).map_err(|_| libc::EIO)
}
