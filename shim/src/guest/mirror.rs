//! A guest's stand-ins for the `Region` objects at home. Every call on one crosses the link.

use std::collections::HashMap;

use paceline_hla::cxx::{Marshal, Region, Regions, Returned, Vtable, throw};
use paceline_hla::{ExceptionKind, RegionId, RegionMethod, Value, entry_point, vtable};
use paceline_link::calls::Call;
use parking_lot::Mutex;

use super::{GUEST, Guest};

static VTABLE: Vtable<{ RegionMethod::FIRST_SLOT + RegionMethod::ALL.len() }> =
    vtable!(method: 0 1 2 3 4 5 6 7 8 9);

/// The address of each stand-in, which is an object whose first word points to our vtable.
#[derive(Default)]
pub struct Mirrors(Mutex<HashMap<RegionId, Region>>);

impl Mirrors {
    /// Its one word is not freed, so that a stale pointer does no harm.
    pub fn remove(&self, id: RegionId) {
        self.0.lock().remove(&id);
    }

    /// Turns an image's copy of one of the RTI's regions into the stand-in for its original.
    ///
    /// # Safety
    /// `region` must be such a copy.
    pub unsafe fn adopt(&self, region: Region) {
        // SAFETY: the caller's promise.
        unsafe { region.set_class(VTABLE.pointer()) };
        self.0.lock().insert(RegionId(region.address()), region);
    }
}

// SAFETY: a stand-in is never freed.
unsafe impl Regions for Mirrors {
    fn id(&self, region: Region) -> Option<RegionId> {
        self.0.lock().iter().find(|(_, stand_in)| **stand_in == region).map(|(id, _)| *id)
    }

    fn region(&self, id: RegionId) -> Option<Region> {
        // SAFETY: our vtable has a region's slots.
        Some(*self.0.lock().entry(id).or_insert_with(|| unsafe { Region::leak(VTABLE.pointer()) }))
    }
}

entry_point! {
    fn method<const SLOT: usize>(frame) {
        // The destructor does nothing: a region ends with `deleteRegion`.
        let Some(method) = SLOT.checked_sub(RegionMethod::FIRST_SLOT).map(|index| RegionMethod::ALL[index]) else {
            return Returned::default();
        };
        let guest: &Guest = GUEST.get().expect("only a guest has mirrors");
        let ambassador = guest.ambassador.get().expect("a mirror comes from an ambassador");
        let marshal: Marshal = ambassador.marshal(&guest.mirrors);
        // SAFETY: only stand-ins point to this vtable.
        let this = unsafe { Region::at(frame.this()) };
        let id: RegionId = this.and_then(|this| guest.mirrors.id(this)).unwrap_or_else(|| throw(ExceptionKind::RegionNotKnown.because("it was deleted")));
        // SAFETY: only mirrors point to this vtable, and C++ passes what the slot declares.
        unsafe {
            let call = Call::Region(id, method, marshal.arguments(method.row(), frame));
            let result: Value = guest.converse(ambassador, call).unwrap_or_else(|thrown| throw(thrown));
            marshal.give(method.row(), frame, &result)
        }
    }
}
