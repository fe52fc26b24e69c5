//! Looks into the buffer that the C library keeps for standard input.

use std::ffi::{c_char, c_int};
use std::fs::{File, FileType};
use std::io::Seek;
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::os::unix::fs::{FileExt, FileTypeExt};

/// `_IO_EOF_SEEN`
const END_SEEN: c_int = 0x10;

/// No more of a file is searched for text.
const MOST_REREAD: u64 = 1 << 16;

/// The start of glibc's `FILE`, which the `getc_unlocked` macro has made part of its ABI.
#[repr(C)]
struct Stream {
    flags: c_int,
    next: *const c_char,
    end: *const c_char,
    start: *const c_char,
}

unsafe extern "C" {
    static stdin: *const Stream;
}

/// What the C library has buffered of standard input.
pub struct Input {
    /// Whether the federate may have read more of it than empty lines.
    pub had_text: bool,
    /// What it will read next.
    pub ahead: Vec<u8>,
    pub ended: bool,
}

pub fn input() -> Input {
    // SAFETY: it is a `FILE`. No lock is taken, because a thread that waits for input holds it.
    let Stream { flags, next, end, start } = unsafe { stdin.read() };
    let between = |from: *const c_char, to: *const c_char| {
        match to.addr().saturating_sub(from.addr()) {
            0 => Vec::new(),
            // SAFETY: the stream's three pointers bound parts of one buffer, or are all null.
            length => unsafe { std::slice::from_raw_parts(from.cast::<u8>(), length) }.to_vec(),
        }
    };
    let ended = flags & END_SEEN != 0;
    Input { had_text: had_text(&between(start, next), ended), ahead: between(next, end), ended }
}

/// `buffered` is the end of what has been read through the C library, which forgets it at the end
/// of the input. A file can be read again, and a device such as `/dev/null` holds nothing.
fn had_text(buffered: &[u8], ended: bool) -> bool {
    // SAFETY: it is only borrowed, and not closed.
    let mut input: &File = &ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDIN_FILENO) });
    let kind: Option<FileType> = input.metadata().ok().map(|found| found.file_type());
    if kind.is_some_and(|kind| kind.is_file()) {
        let mut read = vec![0; input.stream_position().unwrap_or(0).min(MOST_REREAD) as usize];
        return input.read_exact_at(&mut read, 0).is_err() || !read.trim_ascii().is_empty();
    }
    !buffered.trim_ascii().is_empty() || (ended && kind.is_some_and(|kind| !kind.is_char_device()))
}
