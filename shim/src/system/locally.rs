//! Lets the shim's own work reach this host's files in a guest whose paths mean its home's.

use std::cell::Cell;

use super::process;

thread_local! {
    static LOCALLY: Cell<bool> = const { Cell::new(false) };
}

/// Runs work of our own on this host's files. Signals wait, since a handler means the home's.
pub fn locally<T>(work: impl FnOnce() -> T) -> T {
    process::without_signals(|| {
        let before = LOCALLY.replace(true);
        let result = work();
        LOCALLY.set(before);
        result
    })
}

/// Whether this thread is inside [`locally`].
#[inline]
pub fn is_local() -> bool {
    LOCALLY.get()
}
