//! The restorer's own mappings, and memory that it faults in while the original still runs.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use crate::error::Error;
use crate::proc::memory_figure;

pub const ANONYMOUS: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
const WRITABLE: i32 = libc::PROT_READ | libc::PROT_WRITE;

/// # Safety
/// With `MAP_FIXED`, nothing that is in use may lie in the range.
pub unsafe fn map(start: u64, size: u64, flags: i32) -> Result<(), Error> {
    // SAFETY: the caller's promise.
    let mapped =
        unsafe { libc::mmap(start as *mut _, size as usize, WRITABLE, ANONYMOUS | flags, -1, 0) };
    if mapped as u64 != start {
        return Err(Error::MapMemory(io::Error::last_os_error()));
    }
    Ok(())
}

/// # Safety
/// Nothing that is in use may lie in the range.
pub unsafe fn map_file(start: u64, size: u64, file: &File, offset: u64) -> Result<(), Error> {
    let flags: i32 = libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE;
    // SAFETY: the caller's promise.
    let mapped = unsafe {
        libc::mmap(start as *mut _, size as usize, WRITABLE, flags, file.as_raw_fd(), offset as i64)
    };
    if mapped as u64 != start {
        return Err(Error::MapFile(io::Error::last_os_error()));
    }
    Ok(())
}

/// Ranges of zeros that are in memory already, each as its start and its size.
pub struct Pool {
    spans: Vec<(u64, u64)>,
    /// The memory that was available before.
    pub(super) available: u64,
}

impl Pool {
    /// Faults in ranges of these sizes, if they take under half of the available memory.
    pub fn prepare(sizes: &[u64]) -> Self {
        let available: u64 = memory_figure("/proc/meminfo", "MemAvailable:").unwrap_or(u64::MAX);
        let prepare = |size: &u64| {
            // SAFETY: the kernel picks a free range.
            let start = unsafe {
                libc::mmap(
                    std::ptr::null_mut(),
                    *size as usize,
                    WRITABLE,
                    ANONYMOUS | libc::MAP_POPULATE,
                    -1,
                    0,
                )
            };
            (start != libc::MAP_FAILED).then_some((start as u64, *size))
        };
        let fits: bool = sizes.iter().fold(0, |sum, size| size.saturating_add(sum)) < available / 2;
        Self { spans: sizes.iter().filter(|_| fits).filter_map(prepare).collect(), available }
    }

    /// Moves a range of about this size to `start`, and says how many bytes there are then ready.
    ///
    /// # Safety
    /// Nothing that is in use may lie in the range.
    pub(super) unsafe fn place(&mut self, start: u64, size: u64) -> Result<u64, Error> {
        let near =
            (0..self.spans.len()).filter(|index| self.spans[*index].1.abs_diff(size) <= size / 4);
        let Some(index) = near.min_by_key(|index| self.spans[*index].1.abs_diff(size)) else {
            return Ok(0);
        };
        let (from, had): (u64, u64) = self.spans.swap_remove(index);
        let flags: i32 = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        // SAFETY: the caller's promise, and nothing points into the pool.
        let moved =
            unsafe { libc::mremap(from as *mut _, had as usize, size as usize, flags, start) };
        if moved as u64 != start {
            return Err(Error::MapMemory(io::Error::last_os_error()));
        }
        Ok(had.min(size))
    }
}
