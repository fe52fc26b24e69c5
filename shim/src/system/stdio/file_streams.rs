//! Tracks a movable federate's open C++ file streams, so that a move can flush them.
//!
//! Otherwise the copy that is left behind would take its buffer with it, and a guest would add the
//! header of its start-up to the middle of the file.

use std::collections::BTreeMap;
use std::ffi::{c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;

use parking_lot::Mutex;

use crate::interpose::catch::{Member, call_ignoring_exception};
use crate::interpose::next::Interposed;

/// The slot of `std::basic_streambuf::sync` in a vtable.
const SYNC: usize = 6;

/// A `std::filebuf` or a `std::wfilebuf`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
struct Filebuf(*mut c_void);

#[derive(Clone, Copy)]
struct Opened {
    vtable: *const Member,
    thread: ThreadId,
}

#[derive(Clone)]
struct OpenStreams(BTreeMap<Filebuf, Opened>);

// SAFETY: a stream is used only by the thread that opened it. Others just compare its address.
unsafe impl Send for OpenStreams {}

/// It travels with an image, as do the streams that it points to.
struct Tracker {
    is_on: AtomicBool,
    open: Mutex<OpenStreams>,
}

static TRACKER: Tracker =
    Tracker { is_on: AtomicBool::new(false), open: Mutex::new(OpenStreams(BTreeMap::new())) };

/// Turns the tracking on or off.
pub fn track_file_streams(on: bool) {
    TRACKER.is_on.store(on, Ordering::Relaxed);
}

#[inline]
fn track(change: impl FnOnce(&mut OpenStreams)) {
    if TRACKER.is_on.load(Ordering::Relaxed) {
        change(&mut TRACKER.open.lock());
    }
}

impl OpenStreams {
    /// # Safety
    /// `stream` must be live, or null if it could not be opened.
    unsafe fn add(&mut self, stream: Filebuf) {
        // SAFETY: the caller's promise. An object begins with the address of its vtable.
        if let Some(&vtable) = unsafe { stream.0.cast::<*const Member>().as_ref() } {
            self.0.insert(stream, Opened { vtable, thread: std::thread::current().id() });
        }
    }

    fn remove(&mut self, stream: Filebuf) {
        self.0.remove(&stream);
    }

    fn swap(&mut self, one: Filebuf, other: Filebuf) {
        let was_one = self.0.remove(&one);
        let was_other = self.0.remove(&other);
        self.0.extend(was_one.map(|opened| (other, opened)));
        self.0.extend(was_other.map(|opened| (one, opened)));
    }
}

/// Hooks one member of `std::basic_filebuf` for `char` and for `wchar_t`, by its mangled name. The
/// closure is given the open streams and the member's result, after the real call.
macro_rules! hook_member {
    ($member:literal: fn $parameters:tt -> $result:ty => $note:expr) => {
        hook_member!("c", $member, $parameters, $result, $note);
        hook_member!("w", $member, $parameters, $result, $note);
    };
    ($letter:literal, $member:literal, $($rest:tt)*) => {
        hook_member!(
            @concat!("_ZNSt13basic_filebufI", $letter, "St11char_traitsI", $letter, "EE", $member),
            $($rest)*
        );
    };
    (@$symbol:expr, ($($name:ident: $type:ty),*), $result:ty, $note:expr) => {
        const _: () = {
            #[unsafe(export_name = $symbol)]
            unsafe extern "C-unwind" fn hook($($name: $type),*) -> $result {
                static REAL: Interposed = Interposed::named(concat!($symbol, "\0"));
                type Real = unsafe extern "C-unwind" fn($($type),*) -> $result;
                // SAFETY: the symbol's name fixes the signature, and the call is the caller's own.
                let result = unsafe { REAL.get::<Real>()($($name),*) };
                track(|open| {
                    let note: &dyn Fn(&mut OpenStreams, $result) = &$note;
                    note(open, result)
                });
                result
            }
        };
    };
}

hook_member!("4openEPKcSt13_Ios_Openmode": fn(this: Filebuf, path: *const c_char, mode: c_int) -> Filebuf
    // SAFETY: `open` returns `this` or null.
    => |open, opened| unsafe { open.add(opened) });
hook_member!("5closeEv": fn(this: Filebuf) -> Filebuf => |open, _| open.remove(this));
hook_member!("4swapERS2_": fn(this: Filebuf, other: Filebuf) -> () => |open, ()| open.swap(this, other));
// The two move constructors, and the move assignment.
hook_member!("C1EOS2_": fn(this: Filebuf, other: Filebuf) -> () => |open, ()| open.swap(this, other));
hook_member!("C2EOS2_": fn(this: Filebuf, other: Filebuf) -> () => |open, ()| open.swap(this, other));
hook_member!("aSEOS2_": fn(this: Filebuf, other: Filebuf) -> Filebuf => |open, _| {
    open.remove(this);
    open.swap(this, other)
});

/// Flushes those that this thread opened. Another thread may be writing to its own.
pub(super) fn flush() {
    let open: OpenStreams = TRACKER.open.lock().clone();
    for (stream, Opened { vtable, thread }) in open.0 {
        if thread == std::thread::current().id() && vtable_of(stream) == Some(vtable) {
            // SAFETY: it is a `filebuf` that has not been closed.
            unsafe { call_ignoring_exception(*vtable.add(SYNC), stream.0) };
        }
    }
}

/// Read through the kernel, in case a stream was freed without our seeing it closed.
fn vtable_of(stream: Filebuf) -> Option<*const Member> {
    let mut vtable: *const Member = std::ptr::null();
    let ours = libc::iovec { iov_base: (&raw mut vtable).cast(), iov_len: size_of_val(&vtable) };
    let theirs = libc::iovec { iov_base: stream.0, ..ours };
    // SAFETY: only our own variable is written.
    let read: isize = unsafe { libc::process_vm_readv(libc::getpid(), &ours, 1, &theirs, 1, 0) };
    (read > 0).then_some(vtable)
}
