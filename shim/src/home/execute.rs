//! Makes a guest's calls on the real RTI.

use std::collections::HashMap;

use paceline_hla::cxx::{Lowered, Marshal, Region, Regions, Returned, Word, catch, throw};
use paceline_hla::{ExceptionKind, Kind, Outcome, RegionId, Value};
use paceline_link::calls::Call;
use parking_lot::Mutex;

use super::Home;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::hooks::Hook;
use crate::system::place::Place;

/// The RTI's regions that a guest has been told of. It can name no other address.
#[derive(Default)]
pub struct KnownRegions(Mutex<HashMap<RegionId, Region>>);

impl KnownRegions {
    pub fn all(&self) -> Vec<Region> {
        self.0.lock().values().copied().collect()
    }

    pub fn forget(&self, address: Word) {
        self.0.lock().remove(&RegionId(address));
    }
}

// SAFETY: a region is forgotten when the RTI has deleted it.
unsafe impl Regions for KnownRegions {
    fn id(&self, region: Region) -> Option<RegionId> {
        let id = RegionId(region.address());
        self.0.lock().insert(id, region);
        Some(id)
    }

    fn region(&self, id: RegionId) -> Option<Region> {
        self.0.lock().get(&id).copied()
    }
}

impl Home {
    pub(super) fn execute(&self, ambassador: &Ambassador, call: &Call) -> Outcome {
        let marshal: Marshal = ambassador.marshal(&self.regions);
        catch(|| match call {
            Call::Service(service, arguments) => {
                let mut call: Lowered = marshal.lower(service.row(), arguments);
                call.set_this(ambassador.this);
                call.set_ambassador(std::ptr::from_ref(ambassador) as Word);
                // SAFETY: the frame was made for this service, on the federate's own ambassador.
                unsafe {
                    let returned: Returned = ambassador.meter.count(*service, || {
                        Place::Rti.visit(|| Hook::of(*service, marshal.abi()).pass(call.frame()))
                    });
                    ambassador.note_service(*service, call.frame(), returned);
                    self.note_service(*service, call.frame(), returned);
                    marshal.take_result(&call, returned)
                }
            }
            Call::Region(id, method, arguments) => {
                let call: Lowered = marshal.lower(method.row(), arguments);
                let region = self.regions.region(*id).unwrap_or_else(|| {
                    throw(ExceptionKind::RegionNotKnown.because("it was deleted"))
                });
                // SAFETY: the region is the RTI's and has not been deleted; the frame was made for this method.
                unsafe {
                    let returned: Returned = region.call(*method, call.frame());
                    marshal.take_result(&call, returned)
                }
            }
        })
    }
}

/// The result of a tick or an acknowledgement that the RTI never saw.
pub fn blank(call: &Call) -> Outcome {
    Ok(match call {
        Call::Service(service, _) if service.row().result == Kind::Bool => Value::Number(0),
        _ => Value::Nothing,
    })
}
