//! In a guest with a mirror: a folder's names, as the home's kernel lists them.
//!
//! The real stream's position is kept at the home's own offset. So `telldir`, `seekdir` and
//! `rewinddir` need no hook, and a listing goes on after a move.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::os::fd::RawFd;

use libc::{DIR, dirent64};
use paceline_hla::cxx::{Returned, Word};
use paceline_hla::entry_point;
use paceline_link::files::{Errno, Name, Operation};
use parking_lot::Mutex;

use super::redirect::{Call, Outcome};
use super::{kernel, locate, mirror};
use crate::interpose::export::export;
use crate::interpose::next::Interposed;

/// The rest of each open stream's listing, by the stream's address.
static LISTINGS: Mutex<BTreeMap<Word, Listing>> = Mutex::new(BTreeMap::new());

struct Listing {
    /// Records of `getdents64`.
    records: Vec<u8>,
    /// How many bytes of them have been read.
    read: usize,
    /// The folder's offset after those.
    offset: i64,
    /// The last that was read, aligned and of full size.
    entry: Box<dirent64>,
}

impl Listing {
    fn fetch(name: Name, offset: i64) -> Result<Self, Errno> {
        let records = mirror::call(Operation::List(offset), &[name], true)?.ok_or(libc::ENOTDIR)?;
        // SAFETY: zero is a valid entry.
        Ok(Self { records, read: 0, offset, entry: Box::new(unsafe { std::mem::zeroed() }) })
    }

    /// The next record, if it has at most `room` bytes.
    fn next(&mut self, room: usize) -> Option<&mut dirent64> {
        let rest = &self.records[self.read..];
        let length = rest.get(std::mem::offset_of!(dirent64, d_reclen)..)?.first_chunk()?;
        let length = usize::from(u16::from_ne_bytes(*length));
        let record = rest
            .get(..length)
            .filter(|_| (1..=room.min(size_of::<dirent64>())).contains(&length))?;
        // SAFETY: it fits, and any bytes are a valid entry.
        unsafe {
            std::ptr::copy_nonoverlapping(record.as_ptr(), (&raw mut *self.entry).cast(), length)
        };
        self.read += length;
        self.offset = self.entry.d_off;
        Some(&mut self.entry)
    }
}

/// The next entry or null, if the stream is one of a stand-in.
///
/// # Safety
/// It must be an open stream.
unsafe fn next_entry(stream: *mut DIR) -> Option<Result<*mut dirent64, Errno>> {
    mirror::settings()?;
    let errno = kernel::last_errno();
    // SAFETY: the caller's promise.
    let (name, offset) =
        unsafe { (locate::descriptor(libc::dirfd(stream)), libc::telldir(stream)) };
    kernel::set_errno(errno);
    let name = name?;
    let known =
        LISTINGS.lock().remove(&(stream as Word)).filter(|it| it.offset == offset && offset != 0);
    let entry = known.map_or_else(|| Listing::fetch(name, offset), Ok).map(|mut listing| {
        let entry = listing.next(usize::MAX).map_or(std::ptr::null_mut(), std::ptr::from_mut);
        // SAFETY: the caller's promise.
        unsafe { libc::seekdir(stream, listing.offset) };
        LISTINGS.lock().insert(stream as Word, listing);
        entry
    });
    kernel::set_errno(errno);
    // The C library takes a folder that has been removed for an empty one.
    Some(
        entry.or_else(
            |errno| if errno == libc::ENOENT { Ok(std::ptr::null_mut()) } else { Err(errno) },
        ),
    )
}

entry_point! {
    fn read_entry(frame) {
        static REAL: Interposed = Interposed::new(c"readdir64");
        // SAFETY: its argument is an open stream.
        match unsafe { next_entry(frame.this() as *mut DIR) } {
            // SAFETY: as above.
            None => unsafe { REAL.pass(frame) },
            Some(entry) => Returned(entry.map_err(kernel::set_errno).map_or(0, |it| it as Word), 0),
        }
    }
}

entry_point! {
    fn copy_entry(frame) {
        static REAL: Interposed = Interposed::new(c"readdir64_r");
        let [stream, copy, result, ..] = frame.words;
        // SAFETY: its arguments are an open stream, room for an entry, and a place for its address.
        unsafe {
            let Some(entry) = next_entry(stream as *mut DIR) else { return REAL.pass(frame) };
            let found = entry.ok().and_then(|entry| entry.as_ref());
            *(result as *mut Word) = found.map_or(0, |found| copy_to(found, copy as *mut u8) as Word);
            Returned(entry.err().unwrap_or(0) as Word, 0)
        }
    }
}

entry_point! {
    fn close_stream(frame) {
        static REAL: Interposed = Interposed::new(c"closedir");
        // SAFETY: its argument is an open stream, or null.
        unsafe {
            let stream = frame.this() as *mut DIR;
            if mirror::settings().is_some() && !stream.is_null() && locate::descriptor(libc::dirfd(stream)).is_some() {
                LISTINGS.lock().remove(&frame.this());
            }
            REAL.pass(frame)
        }
    }
}

export!(readdir => read_entry, readdir64 => read_entry, closedir => close_stream);
export!(readdir_r => copy_entry, readdir64_r => copy_entry);

/// # Safety
/// There must be room for the entry as far as the end of its name.
unsafe fn copy_to(entry: &dirent64, place: *mut u8) -> *mut u8 {
    let name = entry.d_name.iter().position(|letter| *letter == 0).unwrap_or(0);
    let length = std::mem::offset_of!(dirent64, d_name) + name + 1;
    // SAFETY: the caller's promise.
    unsafe { std::ptr::copy_nonoverlapping(std::ptr::from_ref(entry).cast(), place, length) };
    place
}

/// `getdents64` and `getdirentries`
pub unsafe fn read_records(call: &Call) -> Outcome {
    let folder = call.after(0) as RawFd;
    let buffer = call.after(1) as *mut u8;
    let room = call.after(2) as usize;
    // SAFETY: the buffer has this much room, and `getdirentries` takes a place for the offset.
    unsafe {
        let offset = libc::lseek(folder, 0, libc::SEEK_CUR);
        if call.hook.name.starts_with("getdirentries") {
            *(call.after(3) as *mut i64) = offset;
        }
        let mut listing = Listing::fetch(call.names[0].clone(), offset)?;
        while listing.next(room - listing.read).is_some() {}
        if listing.read == 0 && !listing.records.is_empty() {
            return Err(libc::EINVAL);
        } else if libc::lseek(folder, listing.offset, libc::SEEK_SET) < 0 {
            return Err(kernel::last_errno());
        }
        std::ptr::copy_nonoverlapping(listing.records.as_ptr(), buffer, listing.read);
        Ok(listing.read as Word)
    }
}

/// `scandir`
pub unsafe fn scan(call: &Call) -> Outcome {
    type Filter = Option<unsafe extern "C-unwind" fn(*const dirent64) -> c_int>;
    type Compare = Option<unsafe extern "C" fn(*const c_void, *const c_void) -> c_int>;
    let mut listing = Listing::fetch(call.names[0].clone(), 0)?;
    // SAFETY: after the path come a place for the list, a filter and a comparison, and the caller
    // frees the list and each entry.
    unsafe {
        let filter = std::mem::transmute::<Word, Filter>(call.after(2));
        let compare = std::mem::transmute::<Word, Compare>(call.after(3));
        let allocate = |size: usize| std::ptr::NonNull::new(libc::malloc(size)).ok_or(libc::ENOMEM);
        let mut chosen: Vec<*mut u8> = Vec::new();
        while let Some(entry) = listing.next(usize::MAX) {
            if filter.is_none_or(|filter| filter(entry) != 0) {
                chosen.push(copy_to(entry, allocate(entry.d_reclen.into())?.as_ptr().cast()));
            }
        }
        if compare.is_some() {
            libc::qsort(chosen.as_mut_ptr().cast(), chosen.len(), size_of::<Word>(), compare);
        }
        let list = allocate(size_of_val(&chosen[..]).max(1))?.as_ptr().cast::<*mut u8>();
        std::ptr::copy_nonoverlapping(chosen.as_ptr(), list, chosen.len());
        *(call.after(1) as *mut *mut *mut u8) = list;
        Ok(chosen.len() as Word)
    }
}
