//! A guest's stand-ins for the `Region` objects at home. Every call on one crosses the link.

use std::collections::HashMap;

use paceline_hla::cxx::{Marshal, Regions, Returned, Vtable, Word, throw};
use paceline_hla::{RegionId, RegionMethod, Value, entry_point, vtable};
use paceline_link::calls::Call;
use parking_lot::Mutex;

use super::{GUEST, Guest};

static VTABLE: Vtable<{ RegionMethod::FIRST_SLOT + RegionMethod::ALL.len() }> =
    vtable!(method: 0 1 2 3 4 5 6 7 8 9);

#[repr(C)]
struct Mirror {
    vtable: Word,
    id: RegionId,
}

#[derive(Default)]
pub struct Mirrors(Mutex<HashMap<RegionId, Box<Mirror>>>);

impl Mirrors {
    pub fn remove(&self, id: RegionId) {
        self.0.lock().remove(&id);
    }
}

impl Regions for Mirrors {
    fn id(&self, address: Word) -> Option<RegionId> {
        self.0
            .lock()
            .values()
            .find(|mirror| &raw const ***mirror as Word == address)
            .map(|mirror| mirror.id)
    }

    fn address(&self, id: RegionId) -> Option<Word> {
        let make = || Box::new(Mirror { vtable: VTABLE.pointer(), id });
        Some(&raw const **self.0.lock().entry(id).or_insert_with(make) as Word)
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
        // SAFETY: only mirrors point to this vtable, and C++ passes what the slot declares.
        unsafe {
            let call: Call = Call::Region((*(frame.this() as *const Mirror)).id, method, marshal.arguments(method.row(), frame));
            let result: Value = guest.converse(ambassador, call).unwrap_or_else(|thrown| throw(thrown));
            marshal.give(method.row(), frame, &result)
        }
    }
}
