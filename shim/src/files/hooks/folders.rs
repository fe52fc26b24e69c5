//! The hooks on `readdir` and `glob`, which read folders past all other hooks.

use std::ffi::{c_char, c_int, c_void};

use libc::{DIR, dirent64};

use crate::files::handlers::{listing, records};
use crate::files::mirror;
use crate::interpose::errno;
use crate::interpose::export::export;
use crate::interpose::next::forward;
use crate::interpose::versions::Versions;

export!(
    readdir => on_readdir,
    readdir64 => on_readdir,
    readdir_r => on_readdir_r,
    readdir64_r => on_readdir_r,
    closedir => on_closedir,
    glob => on_glob,
    glob64 => on_glob
);

unsafe extern "C-unwind" fn on_readdir(stream: *mut DIR) -> *mut dirent64 {
    // SAFETY: it is an open stream.
    match unsafe { listing::next_entry(stream) } {
        // SAFETY: the call is the caller's own.
        None => unsafe { forward!(readdir64(stream)) },
        Some(Ok(entry)) => entry,
        Some(Err(error)) => {
            errno::set(error);
            std::ptr::null_mut()
        }
    }
}

unsafe extern "C-unwind" fn on_readdir_r(
    stream: *mut DIR,
    copy: *mut dirent64,
    result: *mut *mut dirent64,
) -> c_int {
    // SAFETY: the arguments are an open stream, room for an entry, and a place for its address.
    unsafe {
        let Some(entry) = listing::next_entry(stream) else {
            return forward!(readdir64_r(stream, copy, result));
        };
        *result = std::ptr::null_mut();
        if let Some(found) = entry.ok().and_then(|entry| entry.as_ref()) {
            records::copy_entry(found, copy);
            *result = copy;
        }
        entry.err().unwrap_or(0)
    }
}

unsafe extern "C-unwind" fn on_closedir(stream: *mut DIR) -> c_int {
    // SAFETY: it is an open stream or null, and the call is the caller's own.
    unsafe {
        listing::forget(stream);
        forward!(closedir(stream))
    }
}

/// Has `glob` use the functions in its `glob_t`.
const GLOB_ALTDIRFUNC: c_int = 1 << 9;

/// `glob_t`
#[repr(C)]
struct Matches {
    count: usize,
    paths: *mut *mut c_char,
    reserved: usize,
    flags: c_int,
    /// `closedir`, `readdir`, `opendir`, `lstat` and `stat`
    functions: [*const (); 5],
}

unsafe extern "C-unwind" fn on_glob(
    pattern: *const c_char,
    flags: c_int,
    on_error: *const c_void,
    matches: *mut Matches,
) -> c_int {
    static REAL: Versions = Versions::new(c"glob", c"GLIBC_2.27");
    type Real =
        unsafe extern "C-unwind" fn(*const c_char, c_int, *const c_void, *mut Matches) -> c_int;
    if matches.is_null() || flags & GLOB_ALTDIRFUNC != 0 || mirror::settings().is_none() {
        // SAFETY: the call is the caller's own.
        return unsafe { REAL.chosen().get::<Real>()(pattern, flags, on_error, matches) };
    }
    // SAFETY: as above, but with our hooks for the functions that it would have used.
    unsafe {
        (*matches).functions = [
            libc::closedir as _,
            libc::readdir as _,
            libc::opendir as _,
            libc::lstat as _,
            libc::stat as _,
        ];
        // The two versions differ only in that the first would not use our `lstat`.
        let result =
            REAL.newer().get::<Real>()(pattern, flags | GLOB_ALTDIRFUNC, on_error, matches);
        (*matches).flags &= !GLOB_ALTDIRFUNC;
        result
    }
}
