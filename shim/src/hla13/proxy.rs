//! The `FederateAmbassador` that the RTI is given in place of the federate's own.

use std::sync::Arc;

use paceline_hla::cxx::{Class, Frame, Object, Returned, Vtable, Word};
use paceline_hla::{Callback, entry_point, vtable};

use super::ambassador::Ambassador;
use super::home::Home;

/// The callbacks, then the destructor's two slots.
static VTABLE: Vtable<{ Callback::ALL.len() + 2 }> = vtable!(slot:
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21
    22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40 41 42 43
);

/// A C++ object, hence its layout. It owns all that the shim keeps for one `RTIambassador`.
#[repr(C)]
pub struct Proxy {
    vtable: Class,
    pub ambassador: Arc<Ambassador>,
    /// `None` if the ambassador was made in a guest, and so never on a real RTI.
    pub home: Option<Home>,
}

impl Proxy {
    /// `make` is told the proxy's address.
    pub fn new(make: impl FnOnce(Word) -> (Arc<Ambassador>, Option<Home>)) -> Arc<Self> {
        Arc::new_cyclic(|proxy| {
            let (ambassador, home) = make(proxy.as_ptr() as Word);
            Self { vtable: VTABLE.pointer(), ambassador, home }
        })
    }

    /// # Safety
    /// `frame` must hold a call of this slot.
    #[inline(never)]
    unsafe fn enter(&self, slot: usize, frame: &Frame) {
        let ambassador = &self.ambassador;
        // SAFETY: the caller's promise. The federate's ambassador has the same slots.
        unsafe {
            match (Callback::ALL.get(slot), &self.home) {
                (Some(&callback), Some(home)) => {
                    ambassador.note_callback(callback);
                    ambassador.note_time_management(callback, frame);
                    ambassador.meter.count_callback(callback == Callback::TimeAdvanceGrant);
                    home.callback(ambassador, callback, frame);
                }
                _ => _ = Object::at(ambassador.federate()).call(slot, *frame),
            }
        }
    }
}

entry_point! {
    fn slot<const SLOT: usize>(frame) {
        // SAFETY: only a `Proxy` points to this vtable, and the RTI passes what the slot declares.
        unsafe { (*(frame.this() as *const Proxy)).enter(SLOT, frame) };
        Returned::default()
    }
}
