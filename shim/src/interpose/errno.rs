//! This thread's `errno`, which a hook must leave as the real function would.

use std::ffi::c_int;

#[inline]
pub fn get() -> c_int {
    // SAFETY: it is this thread's own.
    unsafe { *libc::__errno_location() }
}

#[inline]
pub fn set(errno: c_int) {
    // SAFETY: it is this thread's own.
    unsafe { *libc::__errno_location() = errno };
}

/// Runs `work`, and puts `errno` back as it was.
#[inline]
pub fn preserved<T>(work: impl FnOnce() -> T) -> T {
    let before = get();
    let result = work();
    set(before);
    result
}
