//! The calls that list a folder.
//!
//! The real stream's position is kept at the home's own offset. So `telldir`, `seekdir` and
//! `rewinddir` need no hook, and a listing goes on after a move.

use std::ffi::{c_int, c_void};

use libc::{DIR, dirent64, off_t};
use paceline_link::files::{Errno, Name};

use super::call::{Call, Outcome};
use super::records::{Records, copy_entry};
use super::tables::TABLES;
use crate::files::{locate, mirror};
use crate::interpose::errno;
use crate::interpose::values::{Buffer, Out};

/// `readdir`: the next entry or null. `None` unless the stream is one of a folder at home.
///
/// # Safety
/// It must be an open stream.
#[inline]
pub unsafe fn next_entry(stream: *mut DIR) -> Option<Result<*mut dirent64, Errno>> {
    mirror::settings()?;
    // SAFETY: the caller's promise.
    errno::preserved(|| unsafe {
        Some(match next_at_home(stream, locate::descriptor(libc::dirfd(stream))?) {
            // The C library takes a folder that has been removed for an empty one.
            Err(libc::ENOENT) => Ok(std::ptr::null_mut()),
            entry => entry,
        })
    })
}

/// # Safety
/// It must be an open stream.
unsafe fn next_at_home(stream: *mut DIR, name: Name) -> Result<*mut dirent64, Errno> {
    // SAFETY: the caller's promise.
    let offset = unsafe { libc::telldir(stream) };
    let known = TABLES.listings.lock().remove(&stream.addr());
    let mut records = match known {
        Some(records) if records.offset() == offset && offset != 0 => records,
        _ => Records::fetch(name, offset)?,
    };
    let entry = records.next().map_or(std::ptr::null_mut(), std::ptr::from_mut);
    // SAFETY: the caller's promise.
    unsafe { libc::seekdir(stream, records.offset()) };
    TABLES.listings.lock().insert(stream.addr(), records);
    Ok(entry)
}

/// Before `closedir`.
///
/// # Safety
/// It must be an open stream, or null.
#[inline]
pub unsafe fn forget(stream: *mut DIR) {
    if mirror::settings().is_some()
        && !stream.is_null()
        // SAFETY: the caller's promise.
        && locate::descriptor(unsafe { libc::dirfd(stream) }).is_some()
    {
        TABLES.listings.lock().remove(&stream.addr());
    }
}

fn seek(call: &Call, offset: off_t, whence: c_int) -> off_t {
    // SAFETY: it takes no pointer.
    unsafe { libc::lseek(call.descriptor(), offset, whence) }
}

/// `getdents64`
pub fn read_records(call: &Call, buffer: Buffer) -> Outcome {
    let mut records = Records::fetch(call.names[0].clone(), seek(call, 0, libc::SEEK_CUR))?;
    let length = match records.take(buffer.room())? {
        [] => 0,
        bytes => buffer.fill(bytes)?,
    };
    match seek(call, records.offset(), libc::SEEK_SET) {
        ..0 => Err(errno::get()),
        _ => Ok(length.into()),
    }
}

/// `getdirentries`
pub fn read_records_and_offset(call: &Call, buffer: Buffer, offset: Out<off_t>) -> Outcome {
    offset.write(seek(call, 0, libc::SEEK_CUR))?;
    read_records(call, buffer)
}

type Filter = unsafe extern "C-unwind" fn(*const dirent64) -> c_int;
type Compare = unsafe extern "C" fn(*const c_void, *const c_void) -> c_int;

/// `scandir`, whose caller frees the list and each entry.
///
/// # Safety
/// The two functions must be such as `scandir` takes.
pub unsafe fn scan(
    call: &Call,
    list: Out<*mut *mut dirent64>,
    filter: Option<Filter>,
    compare: Option<Compare>,
) -> Outcome {
    let mut records = Records::fetch(call.names[0].clone(), 0)?;
    let mut chosen: Vec<*mut dirent64> = Vec::new();
    while let Some(entry) = records.next() {
        // SAFETY: the caller's promise.
        if filter.is_none_or(|filter| unsafe { filter(entry) } != 0) {
            let copy = allocate(entry.d_reclen.into())?;
            // SAFETY: a record holds its name.
            unsafe { copy_entry(entry, copy) };
            chosen.push(copy);
        }
    }
    let sorted: *mut *mut dirent64 = allocate(size_of_val(&chosen[..]).max(1))?;
    // SAFETY: it has room for them all, and the rest is the caller's promise.
    unsafe {
        sorted.copy_from_nonoverlapping(chosen.as_ptr(), chosen.len());
        if compare.is_some() {
            libc::qsort(sorted.cast(), chosen.len(), size_of::<*mut dirent64>(), compare);
        }
    }
    list.write(sorted)?;
    Ok(chosen.len().into())
}

fn allocate<T>(size: usize) -> Result<*mut T, Errno> {
    // SAFETY: it has no preconditions.
    let memory = unsafe { libc::malloc(size) };
    if memory.is_null() { Err(libc::ENOMEM) } else { Ok(memory.cast()) }
}
