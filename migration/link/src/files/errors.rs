//! Errors as the C library has them, since a guest gets the `errno` of the call at home.

use std::io;

/// Why a call failed.
pub type Errno = i32;

/// The `errno` of an error, and `EIO` for one that has none.
pub fn errno(error: io::Error) -> Errno {
    error.raw_os_error().unwrap_or(libc::EIO)
}

/// The result of a system call that fails with a negative number.
pub fn checked<T: Default + PartialOrd>(result: T) -> io::Result<T> {
    if result < T::default() { Err(io::Error::last_os_error()) } else { Ok(result) }
}
