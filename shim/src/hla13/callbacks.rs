//! Delivers a callback to the federate, and tells the meter what it means.

use paceline_hla::cxx::{Frame, Object, Regions, catch};
use paceline_hla::{Abi, Callback, Kind, Role, Thrown, Value};
use paceline_monitor::{Event, MessageId};

use super::ambassador::Ambassador;
use super::time;
use crate::system::place::Place;

/// Calls the federate, and measures that.
///
/// # Safety
/// `frame` must hold a call of this callback.
#[inline]
pub unsafe fn deliver(ambassador: &Ambassador, callback: Callback, frame: &Frame) {
    // SAFETY: the caller's promise.
    let begin = || unsafe { event(callback, frame, ambassador.rti.abi) }.unwrap_or(Event::Called);
    let _span = ambassador.meter.span(begin, Event::Returned);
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
            if ambassador.is_remote() {
                ambassador.note_time_management(callback, call.frame());
            }
            deliver(ambassador, callback, call.frame())
        }
    })
    .err()
}

/// The neutral event for a callback that bears on time.
#[inline]
unsafe fn event(callback: Callback, frame: &Frame, abi: Abi) -> Option<Event> {
    let row = callback.row();
    let id = || frame.retraction(row, abi).map(|handle| MessageId(handle.serial, handle.sender));
    // SAFETY: the row says that this word is a time.
    let time = || unsafe { time::read(Object::at(frame.find(row, abi, Kind::Time)?)) };
    Some(match callback {
        Callback::TimeAdvanceGrant
        | Callback::TimeRegulationEnabled
        | Callback::TimeConstrainedEnabled => Event::Granted(time()?),
        Callback::RequestRetraction => Event::Retracted(id()?),
        _ if row.role == Role::Message => Event::Message(id()?, time()?),
        _ => return None,
    })
}
