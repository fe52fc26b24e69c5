//! Knows a movable federate's open C++ file streams, so that a move can flush them.
//!
//! Otherwise the copy that is left behind would take its buffer with it, and a guest would add the
//! header of its start-up to the middle of the file.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;

use paceline_hla::cxx::{Frame, Object, Returned, Word, catch};
use paceline_hla::entry_point;
use parking_lot::Mutex;

use crate::rti::Interposed;

/// `std::basic_streambuf::sync`
const SYNC: usize = 6;

static TRACKING: AtomicBool = AtomicBool::new(false);

/// Each open `std::filebuf`, with its class and the thread that opened it.
static OPEN: Mutex<BTreeMap<Word, (Word, ThreadId)>> = Mutex::new(BTreeMap::new());

entry_point! {
    #[unsafe(export_name = "_ZNSt13basic_filebufIcSt11char_traitsIcEE4openEPKcSt13_Ios_Openmode")]
    fn open_filebuf(frame) {
        static REAL: Interposed = Interposed::new(c"_ZNSt13basic_filebufIcSt11char_traitsIcEE4openEPKcSt13_Ios_Openmode");
        // SAFETY: the symbol's name fixes what its caller passes.
        let (returned, class): (Returned, Word) = unsafe { (REAL.pass(frame), Object::at(frame.this()).class()) };
        if returned.0 != 0 && TRACKING.load(Ordering::Relaxed) {
            OPEN.lock().insert(frame.this(), (class, std::thread::current().id()));
        }
        returned
    }
}

entry_point! {
    #[unsafe(export_name = "_ZNSt13basic_filebufIcSt11char_traitsIcEE5closeEv")]
    fn close_filebuf(frame) {
        static REAL: Interposed = Interposed::new(c"_ZNSt13basic_filebufIcSt11char_traitsIcEE5closeEv");
        if TRACKING.load(Ordering::Relaxed) {
            OPEN.lock().remove(&frame.this());
        }
        // SAFETY: the symbol's name fixes what its caller passes.
        unsafe { REAL.pass(frame) }
    }
}

pub fn track(on: bool) {
    TRACKING.store(on, Ordering::Relaxed);
}

/// Flushes those that this thread opened. Another thread may be writing to its own.
pub fn flush() {
    let open: BTreeMap<Word, (Word, ThreadId)> = OPEN.lock().clone();
    for (address, (class, opener)) in open {
        if opener == std::thread::current().id() && class_at(address) == Some(class) {
            // SAFETY: it is a `filebuf` that has not been closed.
            let _ = catch(|| unsafe { Object::at(address).call(SYNC, Frame::default()) });
        }
    }
}

/// Read through the kernel, in case a stream was freed without our seeing it closed.
fn class_at(address: Word) -> Option<Word> {
    let mut class: Word = 0;
    let [ours, theirs] = [&raw mut class, address as *mut Word]
        .map(|at| libc::iovec { iov_base: at.cast(), iov_len: size_of::<Word>() });
    // SAFETY: only our own word is written.
    let read: isize = unsafe { libc::process_vm_readv(libc::getpid(), &ours, 1, &theirs, 1, 0) };
    (read > 0).then_some(class)
}
