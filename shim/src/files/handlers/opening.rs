//! The calls that open a file. Each opens it at home, and then opens its replica in the mirror.

use std::ffi::{CStr, CString, c_int};
use std::os::fd::{IntoRawFd, OwnedFd, RawFd};

use libc::mode_t;
use paceline_link::files::{Errno, Name, Operation, Request};
use rustix::fs::{Mode, OFlags};

use super::call::{Call, Outcome};
use crate::files::signature::flags_of;
use crate::files::{locate, mirror};
use crate::interpose::errno;
use crate::interpose::values::Text;
use crate::system::descriptors::OpenMode;

/// What has been done at home, and must not be asked of the replica.
const FOR_THE_HOME: c_int =
    libc::O_CREAT | libc::O_EXCL | libc::O_TRUNC | libc::O_NOFOLLOW | libc::O_DIRECT;

const FOLDER: c_int = libc::O_RDONLY | libc::O_DIRECTORY;

/// Gives a descriptor, or `None` as [`mirror::open`] does.
pub fn open_name(name: &Name, flags: c_int, mode: mode_t) -> Result<Option<OwnedFd>, Errno> {
    let is_nameless = flags & libc::O_TMPFILE == libc::O_TMPFILE;
    let (at_home, here) = match flags {
        // Such a file stays on this host, so it cannot be given a name.
        _ if is_nameless => (FOLDER | libc::O_PATH, flags),
        // The supervisor would not see such a descriptor, and would take the file for closed.
        _ if flags & libc::O_PATH != 0 && flags & libc::O_DIRECTORY == 0 => {
            (flags & libc::O_NOFOLLOW, flags & libc::O_CLOEXEC)
        }
        _ => (flags, flags & !FOR_THE_HOME),
    };
    let Some(replica) = mirror::open(name, at_home, mode)? else { return Ok(None) };
    // A raw system call, which does not come back through the hooks.
    let here = OFlags::from_bits_retain(here as u32);
    let opened = rustix::fs::open(&*replica.path, here, Mode::from_bits_retain(mode));
    opened.map(Some).map_err(|error| error.raw_os_error())
}

pub fn open(call: &Call, flags: c_int, mode: mode_t) -> Outcome {
    match open_name(&call.names[0], flags, mode)? {
        Some(descriptor) => Ok(descriptor.into_raw_fd().into()),
        None => call.pass(),
    }
}

pub fn create(call: &Call, mode: mode_t) -> Outcome {
    open(call, libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC, mode)
}

/// Opens the file at home, and has `pass` give the real function the path of its replica.
fn with_replica(call: &Call, flags: c_int, pass: impl FnOnce(&CStr) -> Outcome) -> Outcome {
    let Some(replica) = mirror::open(&call.names[0], flags, 0o666)? else { return call.pass() };
    let outcome = pass(&replica.path);
    errno::preserved(|| drop(replica));
    outcome
}

/// # Safety
/// The function must begin with a path and a mode, as `fopen` does.
pub unsafe fn open_stream(call: &Call, mode: Text) -> Outcome {
    let mode: &[u8] = mode.bytes();
    // The replica exists by now, so `x` must go. Letters end at a comma.
    let (letters, rest) =
        mode.split_at(mode.iter().position(|it| *it == b',').unwrap_or(mode.len()));
    let here: Vec<u8> = letters.iter().filter(|it| **it != b'x').chain(rest).copied().collect();
    let here = CString::new(here).unwrap_or_default();
    // SAFETY: the caller's promise.
    with_replica(call, flags_of(mode), |path| unsafe {
        call.pass_with(&[(0, path.into()), (1, here.as_c_str().into())])
    })
}

/// `fdopen`, which sets `O_APPEND` past the hook on `fcntl`.
pub fn adopt_stream(call: &Call, descriptor: RawFd, mode: Text) -> Outcome {
    if mode.bytes().starts_with(b"a") {
        begin_appending(descriptor);
    }
    call.pass()
}

/// Before a descriptor gains `O_APPEND`.
pub fn begin_appending(descriptor: RawFd) {
    if let Some(Name::Descriptor(inode)) = locate::descriptor(descriptor) {
        mirror::send(&Request::Appends(inode));
    }
}

/// Before a descriptor loses `O_APPEND`: it can then write anywhere, so its file is needed whole.
pub fn end_appending(descriptor: RawFd) -> Result<(), Errno> {
    if OpenMode::of(descriptor).is_some_and(|mode| mode.appends && !mode.reads)
        && let Some(name) = locate::descriptor(descriptor)
    {
        mirror::open(&name, libc::O_WRONLY, 0)?;
    }
    Ok(())
}

pub fn open_folder(call: &Call) -> Outcome {
    with_replica(call, FOLDER, |path| call.pass_path(path))
}

/// `chdir`
pub fn enter_folder(call: &Call) -> Outcome {
    let outcome = mirror::call(Operation::Access(libc::X_OK, 0), &call.names, true);
    // A file that may not be run is still no folder, and `open` says so.
    if outcome == Err(libc::EACCES) {
        mirror::open(&call.names[0], FOLDER | libc::O_PATH, 0)?;
    }
    outcome?;
    with_replica(call, FOLDER | libc::O_PATH, |path| call.pass_path(path))
}
