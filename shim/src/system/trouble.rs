//! Failing open: saying once what does not work, and keeping our panics from the federate.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use crate::system::cancellation::uncancelled;
use crate::system::stdio;

/// Why some part of the shim is not working.
#[derive(Clone, Copy)]
pub enum Trouble {
    UnknownAbi,
    TooManyAmbassadors,
    UnreadableTime,
    NoRecord,
    NoController,
    BadSetting,
    Panic,
}

static REPORTED: AtomicU32 = AtomicU32::new(0);
static BROKEN: AtomicBool = AtomicBool::new(false);

impl Trouble {
    /// Says so, the first time.
    #[cold]
    pub fn report(self, message: std::fmt::Arguments) {
        let bit = 1 << self as u32;
        if REPORTED.fetch_or(bit, Ordering::Relaxed) & bit == 0 {
            say(message);
        }
    }
}

/// Writes one line to standard error, past the federate's own buffers.
pub fn say(message: std::fmt::Arguments) {
    let _ = stdio::write_all(libc::STDERR_FILENO, format!("paceline: {message}\n").as_bytes());
}

/// Replaces Rust's panic message with ours.
pub fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        Trouble::Panic.report(format_args!(
            "the shim has a bug and stops measuring; the federate runs on. It {panic}"
        ));
    }));
}

/// Runs bookkeeping, unless some has panicked before. No C++ exception may leave `work`.
#[inline]
pub fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    if BROKEN.load(Ordering::Relaxed) {
        return None;
    }
    let caught = uncancelled(|| catch_unwind(AssertUnwindSafe(work)));
    caught.inspect_err(|_| BROKEN.store(true, Ordering::Relaxed)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_panic_no_more_bookkeeping_is_done() {
        assert_eq!(guarded(|| 1), Some(1));
        assert_eq!(guarded(|| -> i32 { panic!("on purpose") }), None);
        assert_eq!(guarded(|| 1), None);
    }
}
