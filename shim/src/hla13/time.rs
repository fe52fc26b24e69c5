//! Reads the federate's `FedTime` objects as numbers.

use std::cell::Cell;

use paceline_hla::cxx::{Object, TimeReader};
use paceline_monitor::SimTime;

use crate::system::trouble::Trouble;

thread_local! {
    /// Each thread learns the encoding for itself, and so needs no lock.
    static READER: Cell<TimeReader> = Cell::default();
}

/// It runs the federate's time class, so call it in [`Place::Shim`](crate::system::place::Place).
///
/// # Safety
/// `time` must be a `FedTime`.
#[inline]
pub unsafe fn read(time: Object) -> Option<SimTime> {
    let read = READER.with(|known| {
        let mut reader = known.get();
        // SAFETY: the caller's promise.
        let read = unsafe { reader.read(time) };
        known.set(reader);
        read
    });
    if read.is_err() {
        Trouble::UnreadableTime.report(format_args!(
            "this federate's FedTime is encoded as neither a float nor an integer, \
             so its time, speed and cost stay unknown"
        ));
    }
    read.ok().map(SimTime)
}
