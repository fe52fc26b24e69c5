//! The federate's standard streams, and the buffers that its C and C++ libraries keep for them.

use std::ffi::{c_char, c_int, c_void};
use std::fs::{File, FileType};
use std::io::{self, Seek};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::{FileExt, FileTypeExt};

pub use paceline_checkpoint::FileId;

/// The start of glibc's `FILE`, which the `getc_unlocked` macro has made part of its ABI.
#[repr(C)]
struct Stream {
    flags: c_int,
    next: *const c_char,
    end: *const c_char,
    start: *const c_char,
}

unsafe extern "C" {
    static stdin: *mut libc::FILE;
    static stdout: *mut libc::FILE;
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
    // SAFETY: the three pointers bound parts of one buffer, or are all null. No lock is taken,
    // because a thread that waits for input holds it.
    unsafe {
        let Stream { flags, next, end, start } = stdin.cast::<Stream>().read();
        let between =
            |from: *const c_char, to: *const c_char| match to.addr().saturating_sub(from.addr()) {
                0 => Vec::new(),
                length => std::slice::from_raw_parts(from.cast::<u8>(), length).to_vec(),
            };
        const END_SEEN: c_int = 0x10;
        let ended: bool = flags & END_SEEN != 0;
        Input { had_text: had_text(&between(start, next), ended), ahead: between(next, end), ended }
    }
}

/// `buffered` is the end of what has been read through the C library, which forgets it at the end
/// of the input. A file can be read again, and a device such as `/dev/null` holds nothing.
fn had_text(buffered: &[u8], ended: bool) -> bool {
    // SAFETY: it is only borrowed, and not closed.
    let mut input: &File = &ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDIN_FILENO) });
    let kind: Option<FileType> = input.metadata().ok().map(|found| found.file_type());
    if kind.is_some_and(|kind| kind.is_file()) {
        let mut read: Vec<u8> = vec![0; input.stream_position().unwrap_or(0).min(1 << 16) as usize];
        return input.read_exact_at(&mut read, 0).is_err() || !read.trim_ascii().is_empty();
    }
    !buffered.trim_ascii().is_empty() || (ended && kind.is_some_and(|kind| !kind.is_char_device()))
}

/// Writes out what the federate has printed so far.
pub fn flush() {
    crate::system::streams::flush();
    type Flush = unsafe extern "C-unwind" fn(*mut c_void);
    // SAFETY: these are `std::ostream::flush` and the standard streams. A stream that has not been
    // constructed has no vtable yet. The program's own copy of a stream is found first.
    unsafe {
        let narrow = (c"_ZNSo5flushEv", [c"_ZSt4cout", c"_ZSt4clog", c"_ZSt4cerr"]);
        let wide = (
            c"_ZNSt13basic_ostreamIwSt11char_traitsIwEE5flushEv",
            [c"_ZSt5wcout", c"_ZSt5wclog", c"_ZSt5wcerr"],
        );
        for (flush, streams) in [narrow, wide] {
            let flush: Option<Flush> =
                std::mem::transmute(libc::dlsym(libc::RTLD_DEFAULT, flush.as_ptr()));
            for stream in streams.map(|symbol| libc::dlsym(libc::RTLD_DEFAULT, symbol.as_ptr())) {
                if let Some(flush) =
                    flush.filter(|_| !stream.is_null() && *stream.cast::<usize>() != 0)
                {
                    let _ = paceline_hla::cxx::catch(|| flush(stream));
                }
            }
        }
        // Unlike `fflush(NULL)`, this one does not wait for a thread that is reading.
        for_each_writable(|file| _ = libc::fflush(file));
    }
}

/// Visits the open `FILE`s that have output waiting.
unsafe fn for_each_writable(visit: impl Fn(*mut libc::FILE)) {
    unsafe extern "C" {
        fn _IO_list_lock();
        fn _IO_list_unlock();
        fn _IO_iter_begin() -> *mut c_void;
        fn _IO_iter_next(at: *mut c_void) -> *mut c_void;
        fn _IO_iter_file(at: *mut c_void) -> *mut libc::FILE;
        fn __fpending(file: *mut libc::FILE) -> usize;
    }
    // SAFETY: the list cannot change while it is locked, and ends in null.
    unsafe {
        _IO_list_lock();
        std::iter::successors(Some(_IO_iter_begin()), |at| {
            (!at.is_null()).then(|| _IO_iter_next(*at))
        })
        .filter(|at| !at.is_null())
        .map(|at| _IO_iter_file(at))
        .filter(|file| __fpending(*file) > 0)
        .for_each(visit);
        _IO_list_unlock();
    }
}

/// Buffers standard output as for a terminal.
pub fn buffer_lines() {
    // SAFETY: the stream is glibc's own, which allocates the buffer.
    unsafe { libc::setvbuf(stdout, std::ptr::null_mut(), libc::_IOLBF, 0) };
}

/// Writes to a descriptor that is the federate's, and may have been made non-blocking.
pub fn write_all(descriptor: RawFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the bytes are live.
        match usize::try_from(unsafe {
            libc::write(descriptor, bytes.as_ptr().cast(), bytes.len())
        }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) => match io::Error::last_os_error() {
                error if error.kind() == io::ErrorKind::Interrupted => {}
                error if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(std::time::Duration::from_millis(1))
                }
                error => return Err(error),
            },
        }
    }
    Ok(())
}
