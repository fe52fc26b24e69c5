//! The first part of a move: the destination gets ready while the federate runs on.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use paceline_agent::file_server;
use paceline_link::calls::ToGuest;
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::failure::{Failure, Kind, Phase};
use paceline_link::inspection::Inspection;
use paceline_link::order::Order;
use paceline_link::{Channel, Error, StreamKind};
use parking_lot::Mutex;

use super::candidate::{Candidate, POLL_INTERVAL, SupervisorLink, TIMEOUT};
use super::launch::{self, Startup};
use super::request::{MoveRequest, no_thread};
use crate::system::cancellation::uncancelled;
use crate::system::{process, trouble};

/// For a destination to fetch the program and its inputs.
const SHIPPING_TIMEOUT: Duration = Duration::from_secs(3000);

/// A destination that is ready for the pause.
pub enum Ready {
    /// A guest that has repeated the start-up, and waits for the files of a save.
    Guest(Box<Candidate>),
    /// A restorer that waits for an image.
    Restorer(Arc<MoveRequest>, Box<SupervisorLink>),
}

/// A thread that gets the destination ready, and then waits a while for the federate to take it.
pub struct Preparation {
    ready: Arc<Mutex<Option<Ready>>>,
    thread: JoinHandle<()>,
}

impl Preparation {
    /// Without a start-up to repeat, the federate moves by its image.
    pub fn begin(
        request: Arc<MoveRequest>,
        startup: Option<Arc<Startup>>,
        inspection: Inspection,
    ) -> Result<Self, Failure> {
        request.enter(Phase::Prepare);
        let ready: Arc<Mutex<Option<Ready>>> = Arc::default();
        let slot = Arc::clone(&ready);
        let work = move || {
            let taken = prepare(&request, startup.as_deref(), inspection)
                .and_then(|ready| offer(&request, &slot, ready));
            if let Err(failure) = taken {
                request.report(Err(failure));
            }
        };
        Ok(Self { ready, thread: process::spawn("move", work).map_err(no_thread)? })
    }

    /// An image can be taken at any tick, and a save only if `can_save`.
    pub fn take(&self, can_save: bool) -> Option<Ready> {
        self.ready.lock().take_if(|ready| can_save || matches!(ready, Ready::Restorer(..)))
    }

    /// Once it has been taken. An image would hold the thread's memory, and not the thread.
    pub fn join(self) {
        self.thread.thread().unpark();
        let _ = uncancelled(|| self.thread.join());
    }

    /// Whether it has given up, and reported that.
    pub fn is_over(&self) -> bool {
        self.thread.is_finished()
    }
}

fn prepare(
    request: &Arc<MoveRequest>,
    startup: Option<&Startup>,
    inspection: Inspection,
) -> Result<Ready, Failure> {
    let supervisor = launch_guest(request, startup, inspection)?;
    let Some(startup) = startup else {
        return Ok(Ready::Restorer(Arc::clone(request), supervisor.into()));
    };
    let mut candidate = Candidate::connect(Arc::clone(request), supervisor)?;
    candidate.send(&ToGuest::Journal(startup.entries.clone()))?;
    let timeout = 2 * (TIMEOUT + startup.took);
    candidate.unread = Some(candidate.receive(timeout, "repeat its start-up")?);
    Ok(Ready::Guest(candidate.into()))
}

/// Has the destination's supervisor start the program or a restorer.
fn launch_guest(
    request: &MoveRequest,
    startup: Option<&Startup>,
    inspection: Inspection,
) -> Result<SupervisorLink, Failure> {
    let order = &request.order;
    let mut supervisor: SupervisorLink =
        Channel::dial(&order.endpoint, StreamKind::Console, TIMEOUT)
            .map_err(|error| unreachable(order, error.into()))?;
    let launch = ToSupervisor::Launch(launch::of_this_process(startup, inspection)?.into());
    supervisor.send(&launch).map_err(|error| unreachable(order, error))?;
    let mut answer = receive(request, &mut supervisor, 2 * TIMEOUT)?;
    if let FromSupervisor::NeedsFiles = answer {
        file_server::start(&order.endpoint, TIMEOUT, trouble::say)
            .map_err(|error| unreachable(order, error.into()))?;
        answer = receive(request, &mut supervisor, SHIPPING_TIMEOUT)?;
    }
    match answer {
        FromSupervisor::Launched(launched) => launched.map(|()| supervisor),
        _ => Err(Kind::Protocol.transient(format!("{} does not answer", order.to))),
    }
}

fn receive(
    request: &MoveRequest,
    supervisor: &mut SupervisorLink,
    timeout: Duration,
) -> Result<FromSupervisor, Failure> {
    let deadline = Instant::now() + timeout;
    while Instant::now() < deadline {
        request.check()?;
        let received = supervisor.receive_within(POLL_INTERVAL);
        if let Some(answer) = received.map_err(|error| unreachable(&request.order, error))? {
            return Ok(answer);
        }
    }
    Err(Kind::Timeout.transient(format!("{} does not answer", request.order.to)))
}

fn unreachable(order: &Order, error: Error) -> Failure {
    let Order { to, endpoint, .. } = order;
    Kind::Network.transient(format!("{to} cannot be reached at {}: {error}", endpoint.address))
}

/// Leaves the destination in the slot, and waits for the federate to take it from there.
fn offer(request: &MoveRequest, slot: &Mutex<Option<Ready>>, ready: Ready) -> Result<(), Failure> {
    let timeout = 2 * TIMEOUT;
    let deadline = Instant::now() + timeout;
    *slot.lock() = Some(ready);
    while slot.lock().is_some() && Instant::now() < deadline && request.check().is_ok() {
        std::thread::park_timeout(Duration::from_millis(10));
    }
    let untaken = slot.lock().take();
    if untaken.is_none() {
        return Ok(());
    }
    request.check()?;
    Err(Kind::Timeout.transient(format!(
        "it did not come to a tick at which it can move for {} s",
        timeout.as_secs()
    )))
}
