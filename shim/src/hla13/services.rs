//! The path of a call from the federate to the RTI.
//!
//! Throughout, `frame` holds a call of the hook's service.

use std::sync::Arc;

use paceline_hla::cxx::{Frame, Object, Returned, Word};
use paceline_hla::{Role, Service};
use paceline_monitor::{Event, Request};

use crate::guest::Guest;
use crate::hla13::ambassador::{Ambassador, Part};
use crate::hla13::hooks::Hook;
use crate::hla13::registry;
use crate::hla13::rti::Rti;
use crate::home::Home;
use crate::image;
use crate::measure::meter::{Meter, Span};
use crate::pacing::Pacer;
use crate::system::place::Place;
use crate::system::process;
use crate::system::trouble::{Trouble, guarded};

/// Where every hook leads.
#[inline(never)]
pub unsafe fn enter(hook: &'static Hook, frame: &Frame) -> Returned {
    // SAFETY: the federate may not destroy an ambassador during a call on it.
    let ambassador: Option<&Ambassador> = unsafe { registry::find(frame.this()) };
    // SAFETY: each arm is given the call that it expects.
    unsafe {
        match (hook.service, ambassador) {
            (Service::Construct, _) => construct(hook, frame),
            (_, None) => hook.pass(frame),
            (service, Some(Ambassador { part: Part::Home(home), meter, .. }))
                if home.ignores(service) && !ends_time_management(service) =>
            {
                meter.count(service, || hook.pass(frame))
            }
            (_, Some(guest)) if Place::current() == Place::Shim && guest.guest().is_some() => {
                route(guest, hook, frame)
            }
            _ if matches!(Place::current(), Place::Rti | Place::Shim) => hook.pass(frame),
            (Service::Destruct, _) => destruct(hook, frame),
            (_, Some(ambassador)) => watch(ambassador, hook, frame),
        }
    }
}

#[inline]
fn ends_time_management(service: Service) -> bool {
    matches!(service, Service::DisableTimeRegulation | Service::DisableTimeConstrained)
}

unsafe fn watch(ambassador: &Ambassador, hook: &Hook, frame: &Frame) -> Returned {
    let service: Service = hook.service;
    let meter: &Meter = &ambassador.meter;
    let pacer: &Pacer = &ambassador.pacer;
    // SAFETY: the frame is this call's, with at most the proxy put in.
    let call = |frame: &Frame| unsafe {
        let returned: Returned = route(ambassador, hook, frame);
        ambassador.note_service(service, frame, returned);
        returned
    };
    let outermost: bool = Place::current() == Place::Outermost;
    match service.row().role {
        Role::Advance => {
            let kind = if service == Service::FlushQueueRequest {
                Request::Optimistic
            } else {
                Request::Conservative
            };
            // SAFETY: the only argument of a request is its time.
            let (mut span, ask) =
                meter.request(|clock| unsafe { clock.read(Object::at(frame.words[1])) }.map(kind));
            if let Some(ask) = ask.filter(|_| outermost) {
                pacer.before_request(meter, ask);
            }
            let returned: Returned = call(frame);
            if let Some(ask) = ask {
                span.accept(ask.request);
            }
            returned
        }
        Role::Tick => {
            let _span: Span = meter.span(|_| Event::Entered, Event::Left);
            let before: u32 = ambassador.callbacks();
            let returned: Returned = call(frame);
            if outermost {
                // A tick that blocks has given the CPU away already, and so has a guest's.
                let spins: bool =
                    frame.reals[0] <= 0.0 && service != Service::Tick2 || service == Service::Tick;
                let polls: bool =
                    spins && before == ambassador.callbacks() && ambassador.guest().is_none();
                pacer.after_tick(meter, ambassador.is_advancing(), polls);
            }
            returned
        }
        _ if service == Service::JoinFederationExecution => ambassador.join_by_proxy(frame, call),
        _ => call(frame),
    }
}

unsafe fn route(ambassador: &Ambassador, hook: &Hook, frame: &Frame) -> Returned {
    // SAFETY: the frame is this call's.
    unsafe {
        match (ambassador.guest(), &ambassador.part) {
            (Some(guest), _) | (None, &Part::Guest(guest)) => {
                guest.call(ambassador, hook.service, frame)
            }
            (None, Part::Home(home)) => home.call(ambassador, hook, frame),
        }
    }
}

#[cold]
unsafe fn construct(hook: &Hook, frame: &Frame) -> Returned {
    if Place::current() == Place::Rti {
        // SAFETY: one constructor is calling its twin.
        return unsafe { hook.pass(frame) };
    }
    process::start();
    let guest: Option<&'static Guest> = Guest::current();
    if guest.is_none() {
        // SAFETY: the frame is this call's.
        image::of_the_rti(|| Place::Rti.visit(|| unsafe { hook.pass(frame) }));
    }
    process::wake();
    guarded(|| adopt(frame.this(), guest));
    // SAFETY: the ambassador is being made, and the frame is this call's.
    unsafe {
        let made = guest.zip(registry::find(frame.this()));
        let sibling = made.filter(|(guest, made)| guest.is_sibling(made));
        sibling.map(|(guest, made)| guest.call(made, hook.service, frame)).unwrap_or_default()
    }
}

fn adopt(this: Word, guest: Option<&'static Guest>) {
    let Some(rti) = Rti::get() else {
        Trouble::UnknownAbi.report(format_args!(
            "this RTI has neither known HLA 1.3 ABI, so the federate is not measured"
        ));
        return guest.map_or((), |guest| guest.withdraw("the RTI there has an unknown ABI"));
    };
    let meter = Arc::new(Meter::new(guest.is_some()));
    let part: Part = guest.map_or_else(|| Part::Home(Home::new(rti, &meter).into()), Part::Guest);
    let ambassador = Arc::new(Ambassador::new(this, rti, part, meter));
    if let Some(guest) = guest {
        guest.attach(Arc::clone(&ambassador));
    }
    if !registry::add(ambassador) {
        let most: usize = registry::CAPACITY;
        Trouble::TooManyAmbassadors
            .report(format_args!("only {most} ambassadors of one process are measured"));
    }
}

#[cold]
unsafe fn destruct(hook: &Hook, frame: &Frame) -> Returned {
    // Kept until the RTI is done with the proxy.
    let ambassador: Option<Arc<Ambassador>> = registry::remove(frame.this());
    // SAFETY: the frame is this call's.
    unsafe {
        ambassador
            .as_ref()
            .map_or_else(|| hook.pass(frame), |ambassador| route(ambassador, hook, frame))
    }
}
