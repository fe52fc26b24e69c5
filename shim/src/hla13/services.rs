//! The path of a call from the federate: it is measured, paced and routed.
//!
//! Throughout, `frame` holds a call of the symbol's service.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use paceline_hla::cxx::{Frame, Object, Returned, Word};
use paceline_hla::{Abi, Role, Service};
use paceline_link::failure::Kind;
use paceline_monitor::{Event, Request};

use super::ambassador::Ambassador;
use super::home::{Ambassadors, Home};
use super::proxy::Proxy;
use super::registry::{CAPACITY, Registry};
use super::rti::Rti;
use super::symbols::Symbol;
use super::{guest, time};
use crate::guest::exit::Exit;
use crate::system::place::Place;
use crate::system::trouble::{Trouble, guarded};
use crate::system::{rti_resources, state};
use crate::{behaviour, lifecycle};

/// They are objects in the federate's memory, so this travels with an image.
static AMBASSADORS: Known = Known { proxies: Registry::new(), made_on_rti: AtomicU32::new(0) };

struct Known {
    proxies: Registry<Proxy>,
    made_on_rti: AtomicU32,
}

/// Where every hook leads.
#[inline(never)]
pub unsafe fn enter(symbol: &'static Symbol, frame: &Frame) -> Returned {
    // SAFETY: the frame is this call's.
    unsafe { if behaviour::is_watching() { watch(symbol, frame) } else { dispatch(symbol, frame) } }
}

/// In a federate that may move.
#[inline(never)]
unsafe fn watch(symbol: &Symbol, frame: &Frame) -> Returned {
    // SAFETY: the frame is this call's.
    let call = || unsafe { dispatch(symbol, frame) };
    behaviour::during(call, || match symbol.service.row().role {
        Role::Advance => behaviour::RtiCall::Advance,
        Role::Tick => {
            // SAFETY: the federate may not destroy an ambassador during a call on it.
            let proxy = unsafe { AMBASSADORS.proxies.find(frame.this()) };
            behaviour::RtiCall::Tick {
                advancing: proxy.is_some_and(|it| it.ambassador.is_advancing()),
            }
        }
        _ => behaviour::RtiCall::Other,
    })
}

/// Nearly all calls are only counted, and go no further than this.
#[inline(always)]
unsafe fn dispatch(symbol: &Symbol, frame: &Frame) -> Returned {
    let service = symbol.service;
    // SAFETY: each function is given the call that it expects, and the federate may not destroy an
    // ambassador during a call on it.
    unsafe {
        if service == Service::Construct {
            return construct(symbol, frame);
        }
        let Some(proxy) = AMBASSADORS.proxies.find(frame.this()) else { return symbol.call(frame) };
        let home = home(proxy);
        if home.is_some_and(|home| home.ignores(service)) && !ends_time_management(service) {
            return proxy.ambassador.count(service, || symbol.call(frame));
        }
        match Place::current() {
            // From a signal handler or a time class, and a guest has no RTI to pass that to.
            Place::Shim if home.is_none() => route(proxy, symbol, frame),
            Place::Rti | Place::Shim => symbol.call(frame),
            _ if service == Service::Destruct => destruct(symbol, frame),
            _ => measure(proxy, symbol, frame),
        }
    }
}

/// `None` if this ambassador's calls go over the link.
#[inline]
fn home(proxy: &Proxy) -> Option<&Home> {
    proxy.home.as_ref().filter(|_| !proxy.ambassador.is_remote())
}

#[inline]
fn ends_time_management(service: Service) -> bool {
    matches!(service, Service::DisableTimeRegulation | Service::DisableTimeConstrained)
}

/// Tells the meter and the pacer of the calls that matter to them.
#[inline(never)]
unsafe fn measure(proxy: &Proxy, symbol: &Symbol, frame: &Frame) -> Returned {
    let service = symbol.service;
    let ambassador = &*proxy.ambassador;
    let Ambassador { meter, pacer, .. } = ambassador;
    // SAFETY: the frame is this call's, with at most the proxy put in.
    let call = |frame: &Frame| unsafe {
        let returned = route(proxy, symbol, frame);
        ambassador.note_service(service, frame, returned);
        returned
    };
    let outermost = Place::current() == Place::Outermost;
    match service.row().role {
        Role::Advance => {
            let kind = match service {
                Service::FlushQueueRequest => Request::Optimistic,
                _ => Request::Conservative,
            };
            // SAFETY: the only argument of a request is its time.
            let read = || unsafe { time::read(Object::at(frame.words[1])) }.map(kind);
            let (mut span, asked) = meter.request(read);
            if let Some(asked) = asked.filter(|_| outermost) {
                pacer.before_request(meter, asked);
            }
            let returned = call(frame);
            if let Some(asked) = asked {
                span.accept(asked.request);
            }
            returned
        }
        Role::Tick => {
            let _span = meter.span(|| Event::Entered, Event::Left);
            let before = ambassador.callbacks();
            let returned = call(frame);
            if outermost {
                // A tick that blocks has given the CPU away already, and so has a guest's.
                let spins = service == Service::Tick
                    || (service != Service::Tick2 && frame.reals[0] <= 0.0);
                let polls = spins && before == ambassador.callbacks() && !ambassador.is_remote();
                pacer.after_tick(meter, ambassador.is_advancing(), polls);
            }
            returned
        }
        _ if service == Service::JoinFederationExecution => ambassador.join_by_proxy(frame, call),
        _ => call(frame),
    }
}

#[inline(never)]
unsafe fn route(proxy: &Proxy, symbol: &Symbol, frame: &Frame) -> Returned {
    // SAFETY: the frame is this call's.
    unsafe {
        match home(proxy) {
            Some(home) => home.call(&proxy.ambassador, symbol, frame),
            None => guest::call(&proxy.ambassador, symbol.service, frame),
        }
    }
}

#[cold]
unsafe fn construct(symbol: &Symbol, frame: &Frame) -> Returned {
    if Place::current() == Place::Rti {
        // SAFETY: one constructor is calling its twin.
        return unsafe { symbol.call(frame) };
    }
    lifecycle::begin();
    let in_guest = state::guest().is_some_and(|guest| guest.is_this_process());
    if !in_guest {
        // SAFETY: the frame is this call's.
        rti_resources::during_connection(|| Place::Rti.visit(|| unsafe { symbol.call(frame) }));
    }
    lifecycle::on_ambassador();
    match guarded(|| register(frame.this(), in_guest)).flatten() {
        // SAFETY: the frame is this call's.
        Some(made) if in_guest && guest::is_sibling(&made) => unsafe {
            guest::call(&made, symbol.service, frame)
        },
        _ => Returned::default(),
    }
}

fn register(this: Word, in_guest: bool) -> Option<Arc<Ambassador>> {
    let Some(rti) = Rti::get() else {
        Trouble::UnknownAbi.report(format_args!(
            "this RTI has neither known HLA 1.3 ABI, so the federate is not measured"
        ));
        if let Some(guest) = state::guest().filter(|_| in_guest) {
            Exit::Unfit(Kind::Destination.transient("the RTI there has an unknown ABI")).now(guest);
        }
        return None;
    };
    let proxy = Proxy::new(|address| {
        let ambassador = Arc::new(Ambassador::new(this, rti, address, in_guest));
        let home = (!in_guest).then(|| {
            AMBASSADORS.made_on_rti.fetch_add(1, Ordering::Relaxed);
            Home::new(&ambassador, &AMBASSADORS)
        });
        (ambassador, home)
    });
    let ambassador = Arc::clone(&proxy.ambassador);
    if in_guest {
        guest::attach(&ambassador);
    }
    if !AMBASSADORS.proxies.add(this, proxy) {
        Trouble::TooManyAmbassadors
            .report(format_args!("only {CAPACITY} ambassadors of one process are measured"));
        return None;
    }
    Some(ambassador)
}

#[cold]
unsafe fn destruct(symbol: &Symbol, frame: &Frame) -> Returned {
    // SAFETY: the frame is this call's. The proxy is kept until the RTI is done with it.
    unsafe {
        match AMBASSADORS.proxies.remove(frame.this()) {
            Some(proxy) => route(&proxy, symbol, frame),
            None => symbol.call(frame),
        }
    }
}

impl Ambassadors for Known {
    fn made(&self) -> u32 {
        self.made_on_rti.load(Ordering::Relaxed)
    }

    unsafe fn construct(&self, abi: Abi, frame: &Frame) -> Option<Arc<Ambassador>> {
        // SAFETY: the caller's promise. Nobody else knows of the new ambassador yet.
        unsafe {
            enter(Symbol::of(Service::Construct, abi), frame);
            self.proxies.find(frame.this()).map(|proxy| Arc::clone(&proxy.ambassador))
        }
    }

    fn forget(&self, ambassador: &Ambassador) {
        self.proxies.remove(ambassador.this);
    }
}
