//! The calls of a federate that computes in a guest. They cross the link, and never touch an RTI here.

#[forbid(unsafe_code)]
mod dialogue;
#[forbid(unsafe_code)]
mod handle_cache;
#[forbid(unsafe_code)]
mod link;
mod regions;
#[forbid(unsafe_code)]
mod replay;

use std::sync::{Arc, OnceLock};

use paceline_hla::cxx::{Frame, Region, Regions, Returned, Vtable, throw};
use paceline_hla::{ExceptionKind, RegionMethod, Role, Service, Value, entry_point, vtable};
use paceline_link::calls::Call;
use paceline_link::failure::Kind;

use super::ambassador::Ambassador;
use crate::guest::exit::Exit;
use crate::guest::takeover;
use crate::image::Restored;
use crate::system::cancellation;
use dialogue::Dialogue;
use link::this_guest;
use regions::RegionProxies;

/// The federate has pointers to its regions, so this travels with an image.
static DIALOGUE: OnceLock<Dialogue> = OnceLock::new();

static REGION_VTABLE: Vtable<{ RegionMethod::FIRST_SLOT + RegionMethod::ALL.len() }> =
    vtable!(region_method: 0 1 2 3 4 5 6 7 8 9);

fn dialogue() -> &'static Dialogue {
    DIALOGUE.get().expect("an ambassador is attached before its first call")
}

/// The first ambassador that a guest attaches is the one that has moved.
pub fn attach(ambassador: &Arc<Ambassador>) {
    let guest = this_guest();
    if let Err(symbol) = &ambassador.rti.factories {
        Exit::Unfit(Kind::Destination.transient(format!("the RTI there lacks {symbol}")))
            .now(guest);
    }
    DIALOGUE.get_or_init(|| {
        // SAFETY: it has a region's slots.
        let regions = unsafe { RegionProxies::new(REGION_VTABLE.pointer()) };
        Dialogue::new(Arc::clone(ambassador), regions, guest.journal.lock().take())
    });
}

/// Whether an ambassador was made after the one that has moved.
pub fn is_sibling(ambassador: &Ambassador) -> bool {
    dialogue().is_sibling(ambassador)
}

/// Makes an image's copy of a home the federate, or ends it.
pub fn resume(ambassador: &Arc<Ambassador>, restored: Restored) {
    attach(ambassador);
    takeover::from_image(restored, &ambassador.meter);
}

/// # Safety
/// These must be the RTI's regions, as an image has copied them.
pub unsafe fn adopt_regions(regions: Vec<Region>) {
    for region in regions {
        // SAFETY: the caller's promise.
        unsafe { dialogue().regions.adopt(region) };
    }
}

/// # Safety
/// `frame` must hold a call of this service.
pub unsafe fn call(ambassador: &Ambassador, service: Service, frame: &Frame) -> Returned {
    if service.row().role == Role::Tick {
        cancellation::act_on_request();
    }
    let dialogue = dialogue();
    let marshal = ambassador.marshal(&dialogue.regions);
    // SAFETY: the caller's promise.
    let arguments = unsafe { marshal.arguments(service.row(), frame) };
    let deleted = (service == Service::DeleteRegion).then(|| arguments[0].clone());
    let result =
        dialogue.ask(ambassador, service, arguments).unwrap_or_else(|thrown| throw(thrown));
    if let Some(Value::Region(id)) = deleted {
        dialogue.regions.remove(id);
    }
    // SAFETY: the caller's promise.
    unsafe { marshal.give(service.row(), frame, &result) }
}

/// # Safety
/// `frame` must hold a call of this method, on one of our proxies.
unsafe fn call_region(method: RegionMethod, frame: &Frame) -> Returned {
    let Dialogue { ambassador, regions, .. } = dialogue();
    // SAFETY: the caller's promise.
    let this = unsafe { Region::at(frame.this()) };
    let Some(id) = this.and_then(|this| regions.id(this)) else {
        throw(ExceptionKind::RegionNotKnown.because("it was deleted"))
    };
    let marshal = ambassador.marshal(regions);
    // SAFETY: the caller's promise.
    unsafe {
        let call = Call::Region(id, method, marshal.arguments(method.row(), frame));
        let result = dialogue().call(ambassador, call).unwrap_or_else(|thrown| throw(thrown));
        marshal.give(method.row(), frame, &result)
    }
}

entry_point! {
    fn region_method<const SLOT: usize>(frame) {
        match SLOT.checked_sub(RegionMethod::FIRST_SLOT) {
            // SAFETY: only our proxies point to this vtable, and C++ passes what the slot declares.
            Some(index) => unsafe { call_region(RegionMethod::ALL[index], frame) },
            // The destructor does nothing: a region ends with `deleteRegion`.
            None => Returned::default(),
        }
    }
}
