//! A thread that the federate cancels must not end in the middle of our work.
//!
//! The C library would unwind it from any sleep or read, through half-done bookkeeping or half of a
//! dialogue with the home.

use std::ffi::c_int;

const DISABLE: c_int = 1;

unsafe extern "C-unwind" {
    fn pthread_setcancelstate(state: c_int, before: *mut c_int) -> c_int;
    fn pthread_testcancel();
}

struct Restore(c_int);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the state is one that the C library gave.
        unsafe { pthread_setcancelstate(self.0, &mut 0) };
    }
}

/// A request that comes meanwhile stays pending.
#[inline]
pub fn uncancelled<T>(work: impl FnOnce() -> T) -> T {
    let mut restore = Restore(0);
    // SAFETY: the pointer is live.
    unsafe { pthread_setcancelstate(DISABLE, &mut restore.0) };
    work()
}

/// Ends this thread if a request is pending, as a real RTI's wait for its socket would.
pub fn act_on_request() {
    // SAFETY: the callers hold nothing that unwinding does not release.
    unsafe { pthread_testcancel() }
}
