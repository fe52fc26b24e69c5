//! Locks. One holds only on the guest's host, so the supervisor warns the user of it, and refuses it
//! if the file is seen to be shared.

use std::ffi::c_int;
use std::os::fd::RawFd;

use paceline_link::files::Operation;

use super::call::{Call, Outcome};
use super::{opening, unsupported};
use crate::files::{locate, mirror};
use crate::interpose::registers::Register;

/// Makes the call if the supervisor allows the lock.
fn lock(call: &Call, descriptor: RawFd, is_exclusive: bool) -> Outcome {
    if let Some(name) = locate::descriptor(descriptor) {
        mirror::call(Operation::TestLock(is_exclusive), &[name], true)?;
    }
    call.pass()
}

/// `flock`
pub fn lock_file(call: &Call, operation: c_int) -> Outcome {
    match operation & libc::LOCK_UN {
        0 => lock(call, call.descriptor(), operation & libc::LOCK_EX != 0),
        _ => call.pass(),
    }
}

/// `lockf`
pub fn lock_section(call: &Call, operation: c_int) -> Outcome {
    match operation {
        libc::F_ULOCK => call.pass(),
        _ => lock(call, call.descriptor(), true),
    }
}

/// `fcntl`
///
/// # Safety
/// The argument must be what the command takes.
pub unsafe fn control(
    call: &Call,
    descriptor: RawFd,
    command: c_int,
    argument: Register,
) -> Outcome {
    use libc::{F_GETLK, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW, F_SETLK, F_SETLKW};
    match command {
        F_SETLK | F_SETLKW | F_GETLK | F_OFD_SETLK | F_OFD_SETLKW | F_OFD_GETLK => {
            // SAFETY: these take a `flock`.
            let wanted = unsafe { argument.pointer::<libc::flock>().as_ref() };
            let kind: c_int = wanted.map_or(libc::F_UNLCK, |wanted| wanted.l_type.into());
            if kind != libc::F_UNLCK {
                return lock(call, descriptor, kind == libc::F_WRLCK);
            }
        }
        libc::F_SETFL if argument.int() & libc::O_APPEND != 0 => {
            opening::begin_appending(descriptor)
        }
        libc::F_SETFL => opening::end_appending(descriptor)?,
        libc::F_SETLEASE | libc::F_NOTIFY if locate::descriptor(descriptor).is_some() => {
            return unsupported::refuse(call);
        }
        _ => {}
    }
    call.pass()
}
