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

use crate::interpose::next::Interposed;

/// `std::basic_streambuf::sync`
const SYNC: usize = 6;

static TRACKING: AtomicBool = AtomicBool::new(false);

/// Each open `std::filebuf` or `std::wfilebuf`, with its class and the thread that opened it.
type Open = BTreeMap<Word, (Word, ThreadId)>;

static OPEN: Mutex<Open> = Mutex::new(BTreeMap::new());

/// Hooks the members of `std::basic_filebuf` for one type of character, by its mangled letter.
macro_rules! filebuf {
    ($letter:literal $module:ident) => {
        mod $module {
            use super::*;
            filebuf!($letter, open, "4openEPKcSt13_Ios_Openmode" => opened);
            filebuf!($letter, close, "5closeEv" => closed);
            filebuf!($letter, construct, "C1EOS2_" => exchanged);
            filebuf!($letter, construct_base, "C2EOS2_" => exchanged);
            filebuf!($letter, assign, "aSEOS2_" => assigned);
            filebuf!($letter, swap, "4swapERS2_" => exchanged);
        }
    };
    ($letter:literal, $name:ident, $member:literal => $note:ident) => {
        filebuf!(@ $name, concat!("_ZNSt13basic_filebufI", $letter, "St11char_traitsI", $letter, "EE", $member), $note);
    };
    (@ $name:ident, $symbol:expr, $note:ident) => {
        entry_point! {
            #[unsafe(export_name = $symbol)]
            fn $name(frame) {
                static REAL: Interposed = Interposed::named(concat!($symbol, "\0"));
                // SAFETY: the symbol's name fixes what its caller passes.
                let returned: Returned = unsafe { REAL.pass(frame) };
                if TRACKING.load(Ordering::Relaxed) {
                    $note(&mut OPEN.lock(), frame, returned);
                }
                returned
            }
        }
    };
}

filebuf!("c" narrow);
filebuf!("w" wide);

fn opened(open: &mut Open, frame: &Frame, returned: Returned) {
    if returned.0 != 0 {
        // SAFETY: it is the buffer that has just been opened.
        let class: Word = unsafe { Object::at(frame.this()).class() }.address();
        open.insert(frame.this(), (class, std::thread::current().id()));
    }
}

fn closed(open: &mut Open, frame: &Frame, _: Returned) {
    open.remove(&frame.this());
}

/// Two buffers have changed places.
fn exchanged(open: &mut Open, frame: &Frame, _: Returned) {
    let [one, other, ..] = frame.words;
    let openers = [(other, open.remove(&one)), (one, open.remove(&other))];
    open.extend(openers.into_iter().filter_map(|(address, opener)| Some((address, opener?))));
}

fn assigned(open: &mut Open, frame: &Frame, returned: Returned) {
    closed(open, frame, returned);
    exchanged(open, frame, returned);
}

pub fn track(on: bool) {
    TRACKING.store(on, Ordering::Relaxed);
}

/// Flushes those that this thread opened. Another thread may be writing to its own.
pub fn flush() {
    let open: Open = OPEN.lock().clone();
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
