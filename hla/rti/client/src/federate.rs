//! The federate's own `FederateAmbassador`, which callbacks are made on.

use paceline_hla::cxx::{Marshal, Object, Word};
use paceline_hla::{Callback, Value};

#[derive(Clone, Copy)]
pub(crate) struct Federate(Object);

impl Federate {
    /// `None` for a null pointer.
    ///
    /// # Safety
    /// Any other must be to a `FederateAmbassador` that lives as long as the result is used.
    pub unsafe fn at(address: Word) -> Option<Self> {
        // SAFETY: the caller's promise.
        (address != 0).then(|| Self(unsafe { Object::at(address) }))
    }

    /// Makes the arguments of a callback, and gives a function that delivers it.
    pub fn prepare<'a>(
        self,
        marshal: Marshal,
        callback: Callback,
        arguments: &'a [Value],
    ) -> impl Fn() + use<'a> {
        let call = marshal.lower_callback(callback, arguments);
        // SAFETY: a callback's number is its slot, and the arguments were made from its row.
        move || _ = unsafe { self.0.call(callback as usize, *call.frame()) }
    }
}
