//! Makes a guest's calls on the real RTI.

use std::collections::HashSet;

use paceline_hla::cxx::{Lowered, Marshal, Object, Regions, Returned, Word, catch, throw};
use paceline_hla::{ExceptionKind, Kind, Outcome, RegionId, RegionMethod, Service, Value};
use paceline_link::calls::Call;
use parking_lot::Mutex;

use super::Home;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::hooks::Hook;
use crate::system::place::Place;

/// The RTI's regions that a guest has been told of. It can name no other address.
#[derive(Default)]
pub struct KnownRegions(Mutex<HashSet<Word>>);

impl KnownRegions {
    pub fn all(&self) -> HashSet<Word> {
        self.0.lock().clone()
    }

    pub fn forget(&self, address: Word) {
        self.0.lock().remove(&address);
    }
}

impl Regions for KnownRegions {
    fn id(&self, address: Word) -> Option<RegionId> {
        self.0.lock().insert(address);
        Some(RegionId(address))
    }

    fn address(&self, id: RegionId) -> Option<Word> {
        self.0.lock().get(&id.0).copied()
    }
}

impl Home {
    pub(super) fn execute(&self, ambassador: &Ambassador, call: &Call) -> Outcome {
        let marshal: Marshal = ambassador.marshal(&self.regions);
        catch(|| match call {
            Call::Service(service, arguments) => {
                let mut call: Lowered = marshal.lower(service.row(), arguments);
                call.frame.words[0] = ambassador.this;
                if *service == Service::JoinFederationExecution {
                    call.frame = ambassador.with_proxy(call.frame);
                }
                // SAFETY: the frame was made for this service, on the federate's own ambassador.
                unsafe {
                    let returned: Returned = ambassador.meter.count(*service, || {
                        Place::Rti.visit(|| Hook::of(*service, marshal.abi).pass(&call.frame))
                    });
                    ambassador.note_service(*service, &call.frame, returned);
                    self.note_service(*service, &call.frame, returned);
                    marshal.take_result(service.row(), &call, returned)
                }
            }
            Call::Region(id, method, arguments) => {
                let call: Lowered = marshal.lower(method.row(), arguments);
                let region: Word = self.regions.address(*id).unwrap_or_else(|| {
                    throw(ExceptionKind::RegionNotKnown.because("it was deleted"))
                });
                // SAFETY: the region is the RTI's and has not been deleted; the frame was made for this method.
                unsafe {
                    let returned: Returned = Object::at(region)
                        .call(RegionMethod::FIRST_SLOT + *method as usize, call.frame);
                    marshal.take_result(method.row(), &call, returned)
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
