//! How far a moved federate's clocks are from this host's.

use std::sync::atomic::{AtomicI64, Ordering};

use paceline_monitor::Nanos;

/// In nanoseconds, by the clock's id. They travel with an image, and each move adds to them.
static OFFSETS: [AtomicI64; 8] = [const { AtomicI64::new(0) }; 8];

/// What is added to each reading of a clock.
#[inline]
pub fn offset(clock: libc::clockid_t) -> i64 {
    OFFSETS.get(clock as usize).map_or(0, |offset| offset.load(Ordering::Relaxed))
}

/// Puts a clock forward.
pub fn advance(clock: libc::clockid_t, nanos: i64) {
    OFFSETS[clock as usize].fetch_add(nanos, Ordering::Relaxed);
}

/// A monotonic time of this process as other processes of this host would name it.
#[inline]
pub fn on_this_host(time: Nanos) -> Nanos {
    Nanos(time.0.saturating_add_signed(-offset(libc::CLOCK_MONOTONIC)))
}
