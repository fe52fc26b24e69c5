//! Writes many short runs of bytes to a file with few system calls.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use paceline_checkpoint::PAGE;
use rustix::fs::{MemfdFlags, memfd_create};

/// The most that one `preadv` takes.
const MOST_VECTORS: usize = 1024;

/// Writes these runs of `bytes`, which belong at `offset`, to a file that is long enough.
///
/// The kernel copies them into a mapping of the file. Where our own stores would raise SIGBUS, as on
/// a full disk, that only fails.
pub fn write_runs(file: &File, offset: u64, bytes: &[u8], runs: &[Range<usize>]) -> io::Result<()> {
    // This panics for a run that is not inside `bytes`, and so would not be inside the mapping.
    let parts: Vec<&[u8]> = runs.iter().map(|run| &bytes[run.clone()]).collect();
    let source = File::from(memfd_create(c"patch", MemfdFlags::CLOEXEC)?);
    source.write_all_at(&parts.concat(), 0)?;

    let padding = (offset % PAGE) as usize;
    let mapping = Mapping::new(file, offset - padding as u64, padding + bytes.len())?;
    let vector = |run: &Range<usize>| libc::iovec {
        iov_base: mapping.start.wrapping_byte_add(padding + run.start),
        iov_len: run.len(),
    };
    let mut done = 0;
    for runs in runs.chunks(MOST_VECTORS) {
        let vectors: Vec<libc::iovec> = runs.iter().map(vector).collect();
        let length: usize = runs.iter().map(Range::len).sum();
        // SAFETY: each vector lies inside the mapping, to which no reference exists.
        let copied = unsafe {
            libc::preadv(source.as_raw_fd(), vectors.as_ptr(), vectors.len() as i32, done as i64)
        };
        if copied != length as isize {
            return Err(io::ErrorKind::WriteZero.into());
        }
        done += length;
    }
    Ok(())
}

/// A shared, writable mapping. It is made through the C library, so that a sanitizer which checks
/// the `preadv` knows of it.
struct Mapping {
    start: *mut libc::c_void,
    size: usize,
}

impl Mapping {
    fn new(file: &File, offset: u64, size: usize) -> io::Result<Self> {
        let anywhere = std::ptr::null_mut();
        let file = file.as_raw_fd();
        // SAFETY: the kernel picks a free range.
        let start = unsafe {
            libc::mmap(anywhere, size, libc::PROT_WRITE, libc::MAP_SHARED, file, offset as i64)
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { start, size })
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping's, and nothing refers to it.
        unsafe { libc::munmap(self.start, self.size) };
    }
}
