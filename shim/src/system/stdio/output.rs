//! Flushes the federate's buffered output, and writes to its descriptors.

use std::ffi::{CStr, c_void};
use std::io;
use std::os::fd::RawFd;
use std::time::Duration;

use paceline_link::files::checked;

use super::file_streams;
use crate::interpose::catch::{Member, call_ignoring_exception};
use crate::interpose::next;

/// For `char` and for `wchar_t`: `std::basic_ostream::flush`, and `cout`, `clog` and `cerr`.
const STANDARD_STREAMS: [(&CStr, [&CStr; 3]); 2] = [
    (c"_ZNSo5flushEv", [c"_ZSt4cout", c"_ZSt4clog", c"_ZSt4cerr"]),
    (
        c"_ZNSt13basic_ostreamIwSt11char_traitsIwEE5flushEv",
        [c"_ZSt5wcout", c"_ZSt5wclog", c"_ZSt5wcerr"],
    ),
];

unsafe extern "C" {
    static stdout: *mut libc::FILE;

    fn _IO_list_lock();
    fn _IO_list_unlock();
    fn _IO_iter_begin() -> *mut c_void;
    fn _IO_iter_next(at: *mut c_void) -> *mut c_void;
    fn _IO_iter_file(at: *mut c_void) -> *mut libc::FILE;
    fn __fpending(file: *mut libc::FILE) -> usize;
}

/// Writes out what the federate has printed so far.
pub fn flush() {
    file_streams::flush();
    flush_standard_streams();
    flush_c_streams();
}

fn flush_standard_streams() {
    for (flush, streams) in STANDARD_STREAMS {
        let Some(flush) = next::global(flush) else { continue };
        // The program's own copy of a stream is found first.
        for stream in streams.into_iter().filter_map(next::global) {
            // SAFETY: the symbols name a stream and its member. A stream that has not been
            // constructed has no vtable yet.
            unsafe {
                if !stream.cast::<*const c_void>().read().is_null() {
                    let flush = std::mem::transmute::<*mut c_void, Member>(flush.as_ptr());
                    call_ignoring_exception(flush, stream.as_ptr());
                }
            }
        }
    }
}

/// Unlike `fflush(NULL)`, this does not wait for a thread that is reading.
fn flush_c_streams() {
    // SAFETY: the list of open streams cannot change while it is locked, and ends in null.
    unsafe {
        _IO_list_lock();
        let mut at = _IO_iter_begin();
        while !at.is_null() {
            let file = _IO_iter_file(at);
            if __fpending(file) > 0 {
                libc::fflush(file);
            }
            at = _IO_iter_next(at);
        }
        _IO_list_unlock();
    }
}

/// Buffers standard output as for a terminal.
pub fn buffer_lines() {
    // SAFETY: the stream is glibc's own, which allocates the buffer.
    unsafe { libc::setvbuf(stdout, std::ptr::null_mut(), libc::_IOLBF, 0) };
}

/// Writes to a descriptor that is the federate's, and may have been closed or made non-blocking.
pub fn write_all(descriptor: RawFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the bytes are live.
        match checked(unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written as usize..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(Duration::from_millis(1))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
