//! Where the calling thread is: in the federate's own code, in the RTI, or in a callback.

use std::cell::Cell;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// In the federate, with no RTI call under way.
    Outermost,
    /// In the RTI, which may call its own services through our hooks.
    Rti,
    /// In the federate, called from the RTI.
    Callback,
    /// In our own bookkeeping. A signal handler or a time class may still call a service.
    Shim,
}

thread_local! {
    static PLACE: Cell<Place> = const { Cell::new(Place::Outermost) };
}

/// Goes back to the place before, also when an exception passes.
struct Return(Place);

impl Drop for Return {
    #[inline]
    fn drop(&mut self) {
        PLACE.set(self.0);
    }
}

impl Place {
    #[inline]
    pub fn current() -> Self {
        PLACE.get()
    }

    /// Runs `work` in this place. Places nest to any depth, as callbacks and services do.
    #[inline]
    pub fn visit<T>(self, work: impl FnOnce() -> T) -> T {
        let _return = Return(PLACE.replace(self));
        work()
    }
}
