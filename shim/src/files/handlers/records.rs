//! A folder's entries, as the home's kernel lists them.

use std::mem::offset_of;

use libc::dirent64;
use paceline_link::files::{Errno, Name, Operation};

use crate::files::mirror;

/// Records of `getdents64`, and how far they have been read.
pub struct Records {
    bytes: Vec<u8>,
    read: usize,
    /// The folder's offset after those that have been read.
    offset: i64,
    /// The last that was read, aligned and of full size.
    entry: Box<dirent64>,
}

impl Records {
    /// Asks the home for all from this offset on.
    pub fn fetch(name: Name, offset: i64) -> Result<Self, Errno> {
        let bytes = mirror::call(Operation::List(offset), &[name], true)?.ok_or(libc::ENOTDIR)?;
        // SAFETY: zero is a valid entry.
        Ok(Self { bytes, read: 0, offset, entry: Box::new(unsafe { std::mem::zeroed() }) })
    }

    pub fn offset(&self) -> i64 {
        self.offset
    }

    pub fn next(&mut self) -> Option<&mut dirent64> {
        self.next_within(usize::MAX)
    }

    /// As many whole records as fit in `room` bytes. It fails if there are some, and none fits.
    pub fn take(&mut self, room: usize) -> Result<&[u8], Errno> {
        let start = self.read;
        while self.next_within(room - (self.read - start)).is_some() {}
        if self.read == start && start < self.bytes.len() {
            return Err(libc::EINVAL);
        }
        Ok(&self.bytes[start..self.read])
    }

    fn next_within(&mut self, room: usize) -> Option<&mut dirent64> {
        let rest = &self.bytes[self.read..];
        let length = rest.get(offset_of!(dirent64, d_reclen)..)?.first_chunk()?;
        let length = usize::from(u16::from_ne_bytes(*length));
        if length == 0 || length > room.min(size_of::<dirent64>()) {
            return None;
        }
        let record = rest.get(..length)?;
        // SAFETY: it fits, and any bytes are a valid entry.
        unsafe {
            std::ptr::copy_nonoverlapping(record.as_ptr(), (&raw mut *self.entry).cast(), length)
        };
        self.read += length;
        self.offset = self.entry.d_off;
        Some(&mut self.entry)
    }
}

/// # Safety
/// There must be room for the entry as far as the end of its name.
pub unsafe fn copy_entry(entry: &dirent64, place: *mut dirent64) {
    let name = entry.d_name.iter().position(|letter| *letter == 0).unwrap_or(0);
    let length = offset_of!(dirent64, d_name) + name + 1;
    // SAFETY: the caller's promise.
    unsafe {
        place.cast::<u8>().copy_from_nonoverlapping(std::ptr::from_ref(entry).cast(), length)
    };
}
