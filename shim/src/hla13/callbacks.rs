//! The proxy `FederateAmbassador`, and the path of a callback from the RTI to the federate.

use paceline_hla::cxx::{Class, Frame, Object, Regions, Returned, Vtable, catch};
use paceline_hla::{Abi, Callback, Kind, Role, Row, Thrown, Value, entry_point, vtable};
use paceline_monitor::{Event, MessageId};

use crate::hla13::ambassador::{Ambassador, Part};
use crate::measure::meter::{Clock, Span};
use crate::system::place::Place;

/// The callbacks, then the destructor's two slots.
static VTABLE: Vtable<{ Callback::ALL.len() + 2 }> = vtable!(proxy:
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21
    22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40 41 42 43
);

pub fn proxy_vtable() -> Class {
    VTABLE.pointer()
}

entry_point! {
    fn proxy<const SLOT: usize>(frame) {
        // SAFETY: only an `Ambassador` points to this vtable, and the RTI passes what the slot declares.
        unsafe { from_rti(&*(frame.this() as *const Ambassador), SLOT, frame) };
        Returned::default()
    }
}

#[inline(never)]
unsafe fn from_rti(ambassador: &Ambassador, slot: usize, frame: &Frame) {
    // SAFETY: the federate's ambassador has the same slots, and the frame is this callback's.
    unsafe {
        match (Callback::ALL.get(slot), &ambassador.part) {
            (Some(callback), Part::Home(home)) => {
                ambassador.note_callback(*callback);
                ambassador.note_time_management(*callback, frame);
                if let Some(record) = ambassador.meter.record() {
                    record.traffic().callback(*callback == Callback::TimeAdvanceGrant);
                }
                home.callback(ambassador, *callback, frame);
            }
            _ => _ = Object::at(ambassador.federate()).call(slot, *frame),
        }
    }
}

/// Calls the federate, and measures that.
///
/// # Safety
/// `frame` must hold a call of this callback.
#[inline]
pub unsafe fn deliver(ambassador: &Ambassador, callback: Callback, frame: &Frame) {
    let begin = |clock: &mut Clock| {
        // SAFETY: the caller's promise.
        unsafe { event(callback, frame, ambassador.rti.abi, clock) }.unwrap_or(Event::Called)
    };
    let _span: Span = ambassador.meter.span(begin, Event::Returned);
    // SAFETY: the caller's promise; the federate keeps its ambassador while it is joined.
    Place::Callback
        .visit(|| unsafe { Object::at(ambassador.federate()).call(callback as usize, *frame) });
}

/// Delivers a callback that did not come from an RTI in this process. Returns what it threw.
pub fn deliver_values(
    ambassador: &Ambassador,
    regions: &dyn Regions,
    callback: Callback,
    arguments: &[Value],
) -> Option<Thrown> {
    catch(|| {
        let call = ambassador.marshal(regions).lower_callback(callback, arguments);
        // SAFETY: the frame was made for this callback.
        unsafe {
            if ambassador.guest().is_some() {
                ambassador.note_time_management(callback, call.frame());
            }
            deliver(ambassador, callback, call.frame())
        }
    })
    .err()
}

#[inline]
unsafe fn event(callback: Callback, frame: &Frame, abi: Abi, clock: &mut Clock) -> Option<Event> {
    let row: &Row = callback.row();
    let id = || frame.retraction(row, abi).map(|handle| MessageId(handle.serial, handle.sender));
    // SAFETY: the row says that this word is a time.
    let mut time = || unsafe { clock.read(Object::at(frame.find(row, abi, Kind::Time)?)) };
    Some(match callback {
        Callback::TimeAdvanceGrant
        | Callback::TimeRegulationEnabled
        | Callback::TimeConstrainedEnabled => Event::Granted(time()?),
        Callback::RequestRetraction => Event::Retracted(id()?),
        _ if row.role == Role::Message => Event::Message(id()?, time()?),
        _ => return None,
    })
}
