//! After a commit: the home serves its guest's calls until the guest ends.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use paceline_hla::cxx::{Frame, Marshal, throw};
use paceline_hla::{Callback, Outcome, Service, Thrown, Value};
use paceline_link::calls::{Call, Chunk, RuntimeState, ToGuest, ToHome};
use paceline_link::inspection::Inspection;
use paceline_link::order::{Endpoint, Order};
use paceline_monitor::Nanos;
use parking_lot::ReentrantMutex;

use super::candidate::Link;
use super::console::{Console, end_lost};
use super::execute::blank;
use super::handover::Arrival;
use super::mover::Handled;
use super::siblings::Siblings;
use super::{Home, Source};
use crate::hla13::ambassador::{Ambassador, Part};
use crate::hla13::registry;
use crate::image::Side;
use crate::system::place::Place;
use crate::system::process;

/// The longest that a polling guest's tick is held back, in case it also watches a clock.
const HOLD: Duration = Duration::from_millis(20);

/// Between two ticks of that wait the home rests for this part of the wait so far, so the delay
/// that it adds is in proportion.
const REST_PER_WAIT: u32 = 4;
const SHORTEST_REST: Duration = Duration::from_micros(30);
const LONGEST_REST: Duration = Duration::from_millis(1);

/// `DELETE_OBJECTS_AND_RELEASE_ATTRIBUTES`
const RESIGN_WHOLLY: u64 = 3;

const OUT_OF_TURN: &str = "it spoke out of turn";

/// Set at the first commit. Only a process with one ambassador moves, so there is one.
static SERVER: OnceLock<Server> = OnceLock::new();

pub struct Server {
    ambassador: Arc<Ambassador>,
    /// Only the serving thread uses it, from several depths of its stack.
    session: ReentrantMutex<Session>,
}

struct Session {
    link: RefCell<Link>,
    console: RefCell<Option<Console>>,
    siblings: Siblings,
}

/// The serving thread's view of the current guest.
struct Serving<'a> {
    home: &'a Home,
    ambassador: &'a Ambassador,
    session: &'a Session,
}

impl Server {
    #[inline]
    pub fn get() -> Option<&'static Self> {
        SERVER.get()
    }

    /// Takes over the thread that was in the federate's tick, for good.
    pub fn run(ambassador: &Ambassador, arrival: Arrival) -> ! {
        ambassador.pacer.leave(&ambassador.meter);
        process::prefer_short_turns();
        let Arrival { link, console, typed_ahead, tick } = arrival;
        let session: Session = Session {
            link: link.into(),
            console: Some(console.start(None, typed_ahead)).into(),
            siblings: Siblings::default(),
        };
        let server: Self =
            Self { ambassador: registry::share(ambassador), session: session.into() };
        SERVER.get_or_init(|| server).serve(|serving| {
            tick.into_iter().for_each(|tick| serving.answer(ToHome::Call(tick)));
            loop {
                serving.answer(serving.receive());
            }
        })
    }

    /// Passes a callback from the RTI to the guest, and throws what the guest's federate threw.
    /// The guest gives it to the ambassador whose call is under way.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    pub unsafe fn forward(&self, callback: Callback, frame: &Frame) {
        let thrown: Option<Thrown> = self.serve(|serving| {
            let marshal: Marshal = self.ambassador.marshal(&serving.home.regions);
            // SAFETY: the caller's promise.
            serving.deliver(callback, unsafe { marshal.delivered(callback, frame) })
        });
        if let Some(thrown) = thrown {
            throw(thrown);
        }
    }

    fn serve<T>(&self, work: impl FnOnce(&Serving) -> T) -> T {
        let Part::Home(home) = &self.ambassador.part else { unreachable!("only a home serves") };
        work(&Serving { home, ambassador: &self.ambassador, session: &self.session.lock() })
    }
}

impl Serving<'_> {
    fn answer(&self, message: ToHome) {
        let (mut call, polls): (Call, bool) = match message {
            ToHome::Call(call) => (call, false),
            ToHome::Poll(service, arguments) => (Call::Service(service, arguments), true),
            ToHome::ForSibling(sibling, call) => {
                let siblings = &self.session.siblings;
                let abi = self.ambassador.rti.abi;
                return self
                    .send(&ToGuest::Return(siblings.execute(self.home, abi, sibling, &call)));
            }
            _ => self.lose_guest(OUT_OF_TURN),
        };
        let outermost: bool = Place::current() == Place::Outermost;
        let handled: Handled = match &call {
            Call::Service(service, _) => {
                self.home.needs_mover(self.ambassador, *service);
                self.home.intercept(self.ambassador, self, *service, outermost)
            }
            Call::Region(..) => Handled::Pass,
        };
        let outcome: Outcome = match handled {
            Handled::Emigrated(_) => unreachable!("a home that serves is never copied"),
            Handled::Answered => blank(&call),
            Handled::Pass if polls => self.poll(&call),
            Handled::Pass => self.home.execute(self.ambassador, &call),
            Handled::Moved(arrival) => {
                let Arrival { link, console, typed_ahead, tick } = *arrival;
                let old_link: Link = self.session.link.replace(link);
                let old_console: Option<Console> =
                    self.session.console.take().inspect(Console::dismiss);
                self.session
                    .console
                    .replace(Some(console.start(old_console.zip(Some(old_link)), typed_ahead)));
                let Some(tick) = tick else { return };
                call = tick;
                self.home.execute(self.ambassador, &call)
            }
        };
        self.send(&ToGuest::Return(outcome));
    }

    /// Ticks for a guest that is only waiting, so that it need not poll across the network.
    fn poll(&self, tick: &Call) -> Outcome {
        let began = Instant::now();
        let before: u32 = self.ambassador.callbacks();
        loop {
            let outcome: Outcome = self.home.execute(self.ambassador, tick);
            let waited: Duration = began.elapsed();
            if outcome.is_err() || self.ambassador.callbacks() != before || waited >= HOLD {
                return outcome;
            }
            std::thread::sleep((waited / REST_PER_WAIT).clamp(SHORTEST_REST, LONGEST_REST));
        }
    }

    fn send(&self, message: &ToGuest) {
        let sent = self.session.link.borrow_mut().send(message);
        sent.unwrap_or_else(|error| self.lose_guest(&error.to_string()));
    }

    fn receive(&self) -> ToHome {
        loop {
            let received = self.session.link.borrow_mut().receive_soon();
            match received.unwrap_or_else(|error| self.lose_guest(&error.to_string())) {
                ToHome::Totals(totals) => self.ambassador.meter.relay(&totals),
                message => return message,
            }
        }
    }

    /// The link has ended. If the guest has too, the console ends this process with its status.
    fn lose_guest(&self, cause: &str) -> ! {
        self.session.link.borrow_mut().hang_up();
        self.session.console.take().map(Console::wait);
        let identity = self.ambassador.meter.identity();
        if identity.joined && Place::current() == Place::Outermost {
            // So that the others can go on.
            let resign = Call::Service(
                Service::ResignFederationExecution,
                vec![Value::Number(RESIGN_WHOLLY)],
            );
            let _ = self.home.execute(self.ambassador, &resign);
        }
        end_lost(&format!(" on {}", identity.away.unwrap_or_default()), cause)
    }
}

impl Source for Serving<'_> {
    fn deliver(&self, callback: Callback, arguments: Vec<Value>) -> Option<Thrown> {
        self.send(&ToGuest::Callback(callback, arguments));
        Place::Callback.visit(|| {
            loop {
                match self.receive() {
                    ToHome::CallbackEnded(thrown) => return thrown,
                    nested => self.answer(nested),
                }
            }
        })
    }

    fn watch(&self, label: &str) {
        self.send(&ToGuest::Watch(label.to_owned()));
    }

    fn inspect(&self) -> Inspection {
        self.send(&ToGuest::Inspect);
        let ToHome::Inspected(inspection) = self.receive() else { self.lose_guest(OUT_OF_TURN) };
        inspection
    }

    fn ping(&self) -> Option<Nanos> {
        let began = Nanos::now();
        self.send(&ToGuest::Ping);
        let ToHome::Pong = self.receive() else { self.lose_guest(OUT_OF_TURN) };
        Some(Nanos::now() - began)
    }

    fn send_image(&self, order: &Order) -> Result<Side, String> {
        self.send(&ToGuest::Emigrate(Endpoint { address: order.onward, ..order.endpoint.clone() }));
        match self.receive() {
            ToHome::Emigrated(sent) => sent.map(Side::Source),
            _ => self.lose_guest(OUT_OF_TURN),
        }
    }

    fn unwatch(&self) {
        self.send(&ToGuest::Unwatch);
    }

    fn pack(&self) -> Result<(Vec<Chunk>, RuntimeState), String> {
        self.send(&ToGuest::Pack);
        let mut chunks: Vec<Chunk> = Vec::new();
        loop {
            match self.receive() {
                ToHome::Chunk(chunk) => chunks.push(chunk),
                ToHome::Packed(runtime_state) => return Ok((chunks, *runtime_state?)),
                _ => self.lose_guest(OUT_OF_TURN),
            }
        }
    }
}
