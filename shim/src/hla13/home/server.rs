//! After a commit: the home serves its guest's calls until the guest ends.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_hla::cxx::{Frame, throw};
use paceline_hla::{Callback, Outcome, Service, Thrown, Value};
use paceline_link::calls::{Call, Chunk, RuntimeState, ToGuest, ToHome};
use paceline_link::failure::Failure;
use paceline_link::inspection::Inspection;
use paceline_link::order::{Endpoint, Order};
use paceline_monitor::Nanos;
use parking_lot::ReentrantMutex;

use super::ambassadors::Ambassadors;
use super::executor::{Executor, blank};
use super::mover::{Arrival, Handled, Mover};
use super::siblings::Siblings;
use super::source::Source;
use crate::hla13::ambassador::{Ambassador, Forwarder};
use crate::home::candidate::GuestLink;
use crate::home::console::{Console, Handover, exit_for_lost_guest};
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

pub struct Server {
    /// Only the serving thread uses it, from several depths of its stack.
    session: ReentrantMutex<Session>,
}

/// The serving of one guest after another.
struct Session {
    ambassador: Arc<Ambassador>,
    executor: Arc<Executor>,
    mover: Arc<Mover>,
    link: RefCell<GuestLink>,
    console: RefCell<Option<Console>>,
    /// Whether the console has found that the lost guest was killed.
    killed: Cell<bool>,
    siblings: Siblings,
}

impl Server {
    /// Takes over the thread that was in the federate's tick, for good.
    pub fn run(
        ambassador: &Arc<Ambassador>,
        executor: &Arc<Executor>,
        mover: &Arc<Mover>,
        ambassadors: &'static dyn Ambassadors,
        arrival: Arrival,
    ) -> ! {
        ambassador.pacer.leave(&ambassador.meter);
        process::prefer_short_turns();
        let Arrival { guest, typed_ahead, tick } = arrival;
        let session = Session {
            ambassador: Arc::clone(ambassador),
            executor: Arc::clone(executor),
            mover: Arc::clone(mover),
            link: guest.link.into(),
            console: Some(guest.console.start(Handover { predecessor: None, typed_ahead })).into(),
            killed: Cell::new(false),
            siblings: Siblings::new(ambassadors),
        };
        let server: &'static Self = Box::leak(Box::new(Self { session: session.into() }));
        ambassador.forward_callbacks(server);
        let session = server.session.lock();
        if let Some(tick) = tick {
            session.answer(ToHome::Call(tick));
        }
        loop {
            session.answer(session.receive());
        }
    }
}

impl Forwarder for Server {
    /// The guest gives the callback to the ambassador whose call is under way.
    unsafe fn forward(&self, callback: Callback, frame: &Frame) {
        let thrown = {
            let session = self.session.lock();
            let marshal = session.ambassador.marshal(&session.executor.regions);
            // SAFETY: the caller's promise.
            session.deliver(callback, unsafe { marshal.delivered(callback, frame) })
        };
        if let Some(thrown) = thrown {
            throw(thrown);
        }
    }
}

impl Session {
    fn answer(&self, message: ToHome) {
        let outcome = match message {
            ToHome::Call(call) => self.call(&call, false),
            ToHome::Poll(service, arguments) => self.call(&Call::Service(service, arguments), true),
            ToHome::ForSibling(sibling, Call::Service(Service::Construct, _)) => {
                Some(self.siblings.construct(&self.ambassador, sibling))
            }
            ToHome::ForSibling(sibling, call) => {
                Some(self.siblings.execute(&self.executor, sibling, &call))
            }
            _ => self.lose_guest(OUT_OF_TURN),
        };
        if let Some(outcome) = outcome {
            self.send(&ToGuest::Return(outcome));
        }
    }

    /// `None` if the federate has moved on during the call, and its new guest waits for no answer.
    fn call(&self, call: &Call, polls: bool) -> Option<Outcome> {
        let handled = match *call {
            Call::Service(service, _) if self.mover.wants(&self.ambassador, service) => {
                let outermost = Place::current() == Place::Outermost;
                self.mover.intercept(&self.ambassador, self, service, outermost)
            }
            _ => Handled::Pass,
        };
        match handled {
            Handled::Restored => unreachable!("a home that serves is never copied"),
            Handled::Answered => Some(blank(call)),
            Handled::Pass if polls => Some(self.poll(call)),
            Handled::Pass => Some(self.execute(call)),
            Handled::Moved(arrival) => {
                let Arrival { guest, typed_ahead, tick } = *arrival;
                let old_link = self.link.replace(guest.link);
                let predecessor = self.console.take().inspect(Console::dismiss).zip(Some(old_link));
                let console = guest.console.start(Handover { predecessor, typed_ahead });
                self.console.replace(Some(console));
                tick.map(|tick| self.execute(&tick))
            }
        }
    }

    fn execute(&self, call: &Call) -> Outcome {
        self.executor.execute(&self.ambassador, call)
    }

    /// Ticks for a guest that is only waiting, so that it need not poll across the network.
    fn poll(&self, tick: &Call) -> Outcome {
        let began = Instant::now();
        let before: u32 = self.ambassador.callbacks();
        loop {
            let outcome: Outcome = self.execute(tick);
            let waited: Duration = began.elapsed();
            if outcome.is_err() || self.ambassador.callbacks() != before || waited >= HOLD {
                return outcome;
            }
            std::thread::sleep((waited / REST_PER_WAIT).clamp(SHORTEST_REST, LONGEST_REST));
        }
    }

    fn send(&self, message: &ToGuest) {
        let sent = self.link.borrow_mut().send(message);
        sent.unwrap_or_else(|error| self.lose_guest(&error.to_string()));
    }

    fn receive(&self) -> ToHome {
        loop {
            let received = self.link.borrow_mut().receive_soon();
            match received.unwrap_or_else(|error| self.lose_guest(&error.to_string())) {
                ToHome::Totals(totals) => self.ambassador.meter.relay(&totals),
                message => return message,
            }
        }
    }

    /// The link has ended. If the guest has too, the console ends this process with its status.
    fn lose_guest(&self, cause: &str) -> ! {
        self.link.borrow_mut().hang_up();
        if let Some(console) = self.console.take() {
            self.killed.set(console.wait().was_killed());
        }
        let identity = self.ambassador.meter.identity();
        if identity.joined && Place::current() == Place::Outermost {
            // So that the others can go on.
            let resign = Call::Service(
                Service::ResignFederationExecution,
                vec![Value::Number(RESIGN_WHOLLY)],
            );
            let _ = self.execute(&resign);
        }
        let place = format!(" on {}", identity.away.unwrap_or_default());
        exit_for_lost_guest(&place, cause, self.killed.get())
    }
}

impl Source for Session {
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

    fn begin_save(&self, label: &str) {
        self.send(&ToGuest::BeginSave(label.to_owned()));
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

    fn send_image(&self, order: &Order) -> Result<Side, Failure> {
        self.send(&ToGuest::SendImage(Endpoint {
            address: order.onward,
            ..order.endpoint.clone()
        }));
        match self.receive() {
            ToHome::ImageSent(sent) => sent.map(Side::Source),
            _ => self.lose_guest(OUT_OF_TURN),
        }
    }

    fn abort_save(&self) {
        self.send(&ToGuest::AbortSave);
    }

    fn collect_save(&self) -> Result<(Vec<Chunk>, RuntimeState), Failure> {
        self.send(&ToGuest::SendSave);
        let mut chunks: Vec<Chunk> = Vec::new();
        loop {
            match self.receive() {
                ToHome::Chunk(chunk) => chunks.push(chunk),
                ToHome::SaveSent(runtime_state) => return Ok((chunks, *runtime_state?)),
                _ => self.lose_guest(OUT_OF_TURN),
            }
        }
    }
}
