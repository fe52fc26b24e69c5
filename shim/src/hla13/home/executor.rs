//! Makes a guest's calls on the real RTI, and follows what any call does to regions and the journal.

use std::collections::HashMap;

use paceline_hla::cxx::{Frame, Region, Regions, Returned, Word, catch, throw};
use paceline_hla::{ExceptionKind, Kind, Outcome, RegionId, Service, Value};
use paceline_link::calls::Call;
use paceline_link::failure;
use parking_lot::Mutex;

use super::journal::Journal;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::symbols::Symbol;
use crate::system::place::Place;

/// The RTI's regions that a guest has been told of. It can name no other address.
#[derive(Default)]
pub struct KnownRegions(Mutex<HashMap<RegionId, Region>>);

impl KnownRegions {
    pub fn all(&self) -> Vec<Region> {
        self.0.lock().values().copied().collect()
    }

    fn forget(&self, address: Word) {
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

pub struct Executor {
    pub journal: Journal,
    pub regions: KnownRegions,
}

impl Executor {
    pub fn new(journal: Journal) -> Self {
        Self { journal, regions: KnownRegions::default() }
    }

    /// Notes a service that the RTI has accepted.
    ///
    /// # Safety
    /// `returned` must be what this service returned.
    #[inline]
    pub unsafe fn note_service(&self, service: Service, frame: &Frame, returned: Returned) {
        match service {
            Service::CreateRegion | Service::GetRegion => {
                // SAFETY: the caller's promise.
                if let Some(region) = unsafe { Region::at(returned.0) } {
                    self.regions.id(region);
                }
            }
            Service::DeleteRegion => self.regions.forget(frame.words[1]),
            Service::ResignFederationExecution => {
                let reason = "it has resigned since its start-up; move it before it resigns";
                self.journal.discard(failure::Kind::Unsupported.permanent(reason))
            }
            _ => {}
        }
    }

    pub fn execute(&self, ambassador: &Ambassador, call: &Call) -> Outcome {
        let marshal = ambassador.marshal(&self.regions);
        catch(|| match *call {
            Call::Service(service, ref arguments) => {
                let mut call = marshal.lower(service.row(), arguments);
                call.set_this(ambassador.this);
                call.set_ambassador(ambassador.proxy);
                let symbol = Symbol::of(service, marshal.abi());
                // SAFETY: the frame was made for this service, on the federate's own ambassador.
                unsafe {
                    let returned = ambassador
                        .count(service, || Place::Rti.visit(|| symbol.call(call.frame())));
                    ambassador.note_service(service, call.frame(), returned);
                    self.note_service(service, call.frame(), returned);
                    marshal.take_result(&call, returned)
                }
            }
            Call::Region(id, method, ref arguments) => {
                let call = marshal.lower(method.row(), arguments);
                let Some(region) = self.regions.region(id) else {
                    throw(ExceptionKind::RegionNotKnown.because("it was deleted"))
                };
                // SAFETY: the region is the RTI's and has not been deleted, and the frame was made
                // for this method.
                unsafe { marshal.take_result(&call, region.call(method, call.frame())) }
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
