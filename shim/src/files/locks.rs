//! In a guest with a mirror: locks. One holds only on the guest's host, so the supervisor tells the user
//! of it, and refuses it if the file is seen to be shared.

use std::os::fd::RawFd;

use paceline_link::files::Operation;

use super::redirect::{Call, Outcome};
use super::{locate, mirror, opening, unsupported};

/// Makes the call if the supervisor allows a lock. Without `exclusive`, it only unlocks.
fn lock(call: &Call, exclusive: Option<bool>) -> Outcome {
    if let Some(exclusive) = exclusive
        && let Some(name) = locate::descriptor(call.after(0) as RawFd)
    {
        mirror::call(Operation::TestLock(exclusive), &[name], true)?;
    }
    call.pass(&[])
}

pub fn lock_file(call: &Call) -> Outcome {
    let how = call.after(1) as i32;
    lock(call, (how & libc::LOCK_UN == 0).then_some(how & libc::LOCK_EX != 0))
}

pub fn lock_section(call: &Call) -> Outcome {
    lock(call, (call.after(1) as i32 != libc::F_ULOCK).then_some(true))
}

/// `fcntl`
pub unsafe fn control(call: &Call) -> Outcome {
    use libc::{F_GETLK, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW, F_SETLK, F_SETLKW};
    let descriptor = call.after(0) as RawFd;
    match call.after(1) as i32 {
        F_SETLK | F_SETLKW | F_GETLK | F_OFD_SETLK | F_OFD_SETLKW | F_OFD_GETLK => {
            // SAFETY: these take a `flock`.
            let wanted = unsafe { (call.after(2) as *const libc::flock).as_ref() };
            let kind = wanted.map(|it| i32::from(it.l_type)).filter(|kind| *kind != libc::F_UNLCK);
            return lock(call, kind.map(|kind| kind == libc::F_WRLCK));
        }
        libc::F_SETFL if call.after(2) as i32 & libc::O_APPEND != 0 => {
            opening::begin_appending(descriptor)
        }
        libc::F_SETFL => opening::end_appending(descriptor)?,
        libc::F_SETLEASE | libc::F_NOTIFY if locate::descriptor(descriptor).is_some() => {
            return unsupported::refuse(call);
        }
        _ => {}
    }
    call.pass(&[])
}
