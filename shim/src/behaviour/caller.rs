//! Tells the federate's own calls of the C library from ours and the RTI's.

use std::cell::Cell;

use super::observed::is_watching;
use crate::system::place::Place;

thread_local! {
    /// Where this thread was when it made the innermost RTI call that is under way.
    static CALLER: Cell<Option<Place>> = const { Cell::new(None) };
}

/// Whether the federate is watched and its own code is running, not ours or the RTI's on its behalf.
#[inline]
pub fn is_the_federate() -> bool {
    is_watching()
        && matches!(
            (CALLER.get(), Place::current()),
            (None, Place::Outermost) | (Some(Place::Outermost), Place::Callback)
        )
}

/// Marks this thread as inside an RTI call until it is dropped, also by an exception.
pub struct InRtiCall {
    outer: Option<Place>,
}

impl InRtiCall {
    #[inline]
    pub fn enter() -> Self {
        Self { outer: CALLER.replace(Some(Place::current())) }
    }

    #[inline]
    pub fn is_outermost(&self) -> bool {
        self.outer.is_none()
    }
}

impl Drop for InRtiCall {
    #[inline]
    fn drop(&mut self) {
        CALLER.set(self.outer);
    }
}
