//! Takes each move of this host's federates from the request to the history.
//!
//! A move runs on the thread of its request, so none waits for another.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use paceline_link::failure::{Failure, Kind, Phase};
use paceline_link::order::{Endpoint, Moved, Order};
use paceline_link::settings::Carrier;
use paceline_monitor::Record;
use paceline_text::plain;
use parking_lot::Mutex;

use super::order;
use super::route::Router;
use super::state::{Ending, Move};
use crate::cluster::{Peers, QUICK_TIMEOUT};
use crate::host::LocalHost;
use crate::protocol::{
    Cancellation, FailedMove, FederateReport, MoveLabel, Request, RequestError, Requester, Stay,
    fresh_number, unpack,
};
use crate::status::EventLog;
use crate::system::ffi;

pub struct Coordinator {
    host: Arc<LocalHost>,
    peers: Arc<Peers>,
    router: Arc<Router>,
    event_log: Arc<EventLog>,
    /// Whether other hosts can reach this one.
    listens: bool,
    /// The moves under way, by the key of their federate.
    moves: Mutex<BTreeMap<String, Arc<Move>>>,
}

impl Coordinator {
    pub fn new(
        host: Arc<LocalHost>,
        peers: Arc<Peers>,
        router: Arc<Router>,
        event_log: Arc<EventLog>,
        listens: bool,
    ) -> Self {
        Self { host, peers, router, event_log, listens, moves: Mutex::default() }
    }

    /// Where each federate that is on the move is going, by its key.
    pub fn destinations(&self) -> BTreeMap<String, String> {
        self.moves.lock().iter().map(|(key, it)| (key.clone(), it.label.to.clone())).collect()
    }

    /// Moves a federate whose home is this host, and returns when the move has ended.
    pub fn run(
        &self,
        key: &str,
        to: &str,
        requester: Requester,
        reason: &str,
    ) -> Result<Moved, FailedMove> {
        let (record, federate) = self.host.federate(key)?;
        let state = self.register(&federate, to, requester).map_err(FailedMove::not_begun)?;
        let _entered = state.span.enter();
        tracing::debug!(?requester, "the move begins: {}", plain(reason));

        let ending = match &federate.identity.obstacle {
            Some(obstacle) if federate.identity.rooted => {
                Ending::Stayed(state.error(Kind::Unsupported.permanent(obstacle)))
            }
            // A move that never ended would hold its federate, and whoever cancels it, for good.
            _ => catch_unwind(AssertUnwindSafe(|| self.attempt(&record, &state))).unwrap_or_else(
                |_| Ending::Unknown(state.error(RequestError::Panicked.to_failure())),
            ),
        };

        if let Err(error) = ending.result() {
            let Failure { kind, transient, .. } = error.failure;
            tracing::debug!(phase = %error.phase.name(), kind = %kind.name(), transient, "the move has failed");
        }
        self.event_log.note_move(&federate, to, reason, ending.result());
        self.moves.lock().remove(key);
        state.end(ending.clone());
        ending.result().cloned().map_err(|error| FailedMove {
            stay: Some(Stay { federate: federate.name(), host: federate.host().to_owned() }),
            error: error.clone(),
        })
    }

    /// Cancels the move of a federate whose home is this host, and waits for its end.
    pub fn cancel(&self, key: &str) -> Result<Cancellation, RequestError> {
        let Some(state) = self.moves.lock().get(key).cloned() else {
            let (_, federate) = self.host.federate(key)?;
            return Err(RequestError::NotMoving(federate.name()));
        };
        state.span.in_scope(|| tracing::debug!("a user cancels the move"));
        let MoveLabel { from, to, .. } = state.label.clone();
        match state.cancel() {
            Ending::Moved(_) => Ok(Cancellation::TooLate { host: to }),
            Ending::Stayed(error) if error.failure.kind == Kind::Cancelled => {
                Ok(Cancellation::InTime { host: from })
            }
            Ending::Stayed(error) => Ok(Cancellation::Needless { host: from, error }),
            Ending::Unknown(error) => Err(FailedMove { stay: None, error }.into()),
        }
    }

    fn register(
        &self,
        federate: &FederateReport,
        to: &str,
        requester: Requester,
    ) -> Result<Arc<Move>, Failure> {
        let name = federate.name();
        if federate.host() == to {
            return Err(Kind::BadRequest.transient(format!("{name} is on {to} already")));
        }
        let mut moves = self.moves.lock();
        let Entry::Vacant(entry) = moves.entry(federate.key.clone()) else {
            let reason = format!("{name} is on the move already; wait for that to end");
            return Err(Kind::Busy.transient(reason));
        };
        let label = MoveLabel {
            id: fresh_number(),
            federate: name,
            from: federate.host().to_owned(),
            to: to.to_owned(),
        };
        Ok(Arc::clone(entry.insert(Arc::new(Move::new(label, requester)))))
    }

    /// Gets a supervisor on the destination, and has the home move its federate there.
    fn attempt(&self, record: &Record, state: &Move) -> Ending {
        let label = &state.label;
        state.enter(Phase::Admit, "asking the destination for a supervisor");
        let local = self.is_local(label);
        let admit = Request::Admit { label: label.clone(), user: ffi::user_name(), local };
        let admitted = self.peers.ask(&label.to, admit, QUICK_TIMEOUT);
        let endpoint = match admitted.and_then(|answer| unpack!(answer, Endpoint)) {
            Ok(endpoint) => endpoint,
            Err(error) => return Ending::Stayed(state.error(error.to_failure())),
        };

        let ending = match self.make_order(record, state, endpoint) {
            Err(failure) => Ending::Stayed(state.error(failure)),
            Ok(_) if state.is_cancelled() => state.cancelled(),
            Ok(order) => order::give(record, &order, state),
        };

        // If this is lost, the supervisor gives up by itself.
        let called_off = matches!(ending, Ending::Stayed(_));
        let release = Request::Release { label: label.clone(), called_off };
        let _ = self.peers.ask(&label.to, release, QUICK_TIMEOUT);
        ending
    }

    /// Whether the federate comes home to a host that has no address but loopback.
    fn is_local(&self, label: &MoveLabel) -> bool {
        label.to == self.peers.own_name() && !self.listens
    }

    /// Finds the routes to the supervisor: from the home, and from the federate's present host.
    fn make_order(
        &self,
        record: &Record,
        state: &Move,
        endpoint: Endpoint,
    ) -> Result<Order, Failure> {
        let MoveLabel { id, from, to, .. } = &state.label;
        let here = self.peers.own_name();
        let direct = self.router.route(endpoint.address, to).map_err(|it| it.to_failure())?;
        let mut onward = direct;
        // An image goes straight from one guest to the next.
        if from != here && record.identity().carrier.as_deref() != Some(Carrier::Callbacks.name()) {
            let route = Request::Route(endpoint.address, to.clone());
            let answer = self.peers.ask(from, route, 4 * QUICK_TIMEOUT);
            match answer.and_then(|answer| unpack!(answer, Address)) {
                Ok(address) => onward = address,
                Err(_) if self.is_local(&state.label) => {
                    return Err(Kind::Destination.transient(format!(
                        "its image cannot reach {here}, whose controller has no --listen"
                    )));
                }
                // The guest runs on without its controller, and may well share the home's route.
                Err(_) => {}
            }
        }
        Ok(Order {
            id: *id,
            to: to.clone(),
            endpoint: Endpoint { address: direct, ..endpoint },
            onward,
            by_user: state.requester == Requester::User,
        })
    }
}
