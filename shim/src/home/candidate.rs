//! The first phase of a move: a guest starts up at the destination while the federate runs on.

use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use paceline_agent::file_server;
use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::inspection::Inspection;
use paceline_link::order::{Endpoint, MessageFile, MoveOutcome, Moved, Order};
use paceline_link::{Channel, Error, StreamKind};
use parking_lot::Mutex;

use super::journal::Startup;
use super::outlook::Outlook;
use super::{launch, signals};
use crate::system::cancellation::uncancelled;
use crate::system::process;

/// For anything that the destination should do at once.
pub const PROMPT: Duration = Duration::from_secs(30);

/// How often a wait looks whether a signal has called the move off.
const LOOK: Duration = Duration::from_millis(200);

/// For a destination to fetch the program and its inputs.
const SHIPPING: Duration = Duration::from_secs(3000);

pub type Link = Channel<ToGuest, ToHome>;
pub type Supervisor = Channel<ToSupervisor, FromSupervisor>;

/// An order that has been taken, and is owed an outcome.
#[derive(Clone)]
pub struct MoveRequest {
    pub order: Order,
    pub record: PathBuf,
    pub outlook: Arc<Outlook>,
}

impl MoveRequest {
    /// The label of the save. Federates build file names from it.
    pub fn label(&self) -> String {
        format!("paceline{:016x}", self.order.id)
    }

    pub fn report(&self, result: Result<Moved, String>) {
        let result: Result<Moved, String> = result.map_err(|reason| self.outlook.explain(&reason));
        // If this fails, the controller gives up waiting, and the record shows where the federate is.
        let result = result.map_err(|reason| {
            paceline_link::failure::Kind::Unsupported
                .transient(reason)
                .during(paceline_link::failure::Phase::Order)
        });
        let _ = MoveOutcome { id: self.order.id, result, phases: Vec::new() }.post(&self.record);
    }

    /// Only a user can have a federate moved in spite of a warning.
    pub fn heed_warning(&self) -> Result<(), String> {
        let heeded: Option<String> = self.outlook.warning().filter(|_| !self.order.by_user);
        heeded.map_or(Ok(()), |warning| {
            Err(format!("only `paceline migrate` moves it, because {warning}"))
        })
    }
}

/// A guest that is not yet the federate. Dropping it ends it.
pub struct Candidate {
    pub move_request: MoveRequest,
    pub link: Link,
    pub supervisor: Supervisor,
    /// What it has sent and we have not handled.
    pub unread: Option<ToHome>,
}

/// A destination that is ready for the pause.
pub enum Offer {
    /// A guest that has repeated the start-up, and waits for the files of a save.
    Guest(Box<Candidate>),
    /// A restorer that waits for an image.
    Restorer(MoveRequest, Box<Supervisor>),
}

impl Offer {
    fn start(
        move_request: MoveRequest,
        startup: Option<&Startup>,
        inspection: Inspection,
    ) -> Result<Self, String> {
        let endpoint: &Endpoint = &move_request.order.endpoint;
        let to: &str = &move_request.order.to;
        let unreachable =
            |error: Error| format!("{to} cannot be reached at {}: {error}", endpoint.address);
        let mut supervisor: Supervisor = Channel::dial(endpoint, StreamKind::Console, PROMPT)
            .map_err(|error| unreachable(error.into()))?;
        let launch: ToSupervisor =
            ToSupervisor::Launch(launch::of_this_process(startup, inspection)?.into());
        supervisor.send(&launch).map_err(unreachable)?;
        let mut answer: Option<FromSupervisor> =
            supervisor.receive_within(2 * PROMPT).map_err(unreachable)?;
        if let Some(FromSupervisor::NeedsFiles) = answer {
            file_server::start(endpoint, PROMPT, crate::system::trouble::say)
                .map_err(|error| unreachable(error.into()))?;
            answer = supervisor.receive_within(SHIPPING).map_err(unreachable)?;
        }
        match answer {
            Some(FromSupervisor::Launched(launched)) => launched.map_err(|it| it.reason)?,
            _ => return Err(format!("{to} does not answer")),
        }
        let Some(startup) = startup else {
            return Ok(Self::Restorer(move_request, supervisor.into()));
        };
        let mut candidate = Candidate::call(move_request, supervisor)?;
        candidate.send(&ToGuest::Journal(startup.entries.clone()))?;
        candidate.unread =
            Some(candidate.receive(2 * (PROMPT + startup.took), "repeat its start-up")?);
        Ok(Self::Guest(candidate.into()))
    }
}

impl Candidate {
    /// Opens the link to a supervisor's guest.
    pub fn call(move_request: MoveRequest, mut supervisor: Supervisor) -> Result<Self, String> {
        let link: Link = Channel::dial(&move_request.order.endpoint, StreamKind::Guest, PROMPT)
            .map_err(|error| fate(&mut supervisor, error.into()))?;
        link.limit_sending(Some(PROMPT)).map_err(|error| error.to_string())?;
        Ok(Self { move_request, link, supervisor, unread: None })
    }

    pub fn send(&mut self, message: &ToGuest) -> Result<(), String> {
        self.link.send(message).map_err(|error| fate(&mut self.supervisor, error))
    }

    /// The next message, which must come within the time allowed for `task`.
    pub fn receive(&mut self, timeout: Duration, task: &str) -> Result<ToHome, String> {
        let deadline = Instant::now() + timeout;
        loop {
            signals::check()?;
            match self.unread.take().map_or_else(
                || self.link.receive_within(timeout.min(LOOK)),
                |unread| Ok(Some(unread)),
            ) {
                Ok(Some(ToHome::Totals(_))) => {}
                Ok(Some(ToHome::Unfit(reason))) => return Err(reason),
                Ok(Some(ToHome::Unrepeatable(reason))) => {
                    self.move_request.outlook.obstruct(&reason);
                    return Err(reason);
                }
                Ok(Some(message)) => return Ok(message),
                Ok(None) if Instant::now() < deadline => {}
                Ok(None) => return Err(format!("its guest did not {task} in time")),
                Err(error) => return Err(fate(&mut self.supervisor, error)),
            }
        }
    }
}

/// Why the link to a candidate broke.
fn fate(supervisor: &mut Supervisor, error: Error) -> String {
    match supervisor.receive_within(Duration::from_secs(2)) {
        Ok(Some(FromSupervisor::Ended { status, last_output, .. })) => {
            format!(
                "its guest ended before it could take over ({}), last printing {:?}",
                ExitStatus::from_raw(status),
                last_output.trim()
            )
        }
        _ => format!("the link to its guest failed: {error}"),
    }
}

/// A thread that starts a candidate and offers it for a while.
pub struct Preparation {
    offer: Arc<Mutex<Option<Offer>>>,
    thread: JoinHandle<()>,
}

impl Preparation {
    pub fn begin(
        move_request: MoveRequest,
        startup: Option<Arc<Startup>>,
        inspection: Inspection,
    ) -> Result<Self, String> {
        let offer: Arc<Mutex<Option<Offer>>> = Arc::default();
        let shared = Arc::clone(&offer);
        let prepare = move || {
            let offered = Offer::start(move_request.clone(), startup.as_deref(), inspection)
                .and_then(|candidate| make_offer(&shared, candidate));
            offered.unwrap_or_else(|reason| move_request.report(Err(reason)));
        };
        let thread = process::spawn("move", prepare)
            .map_err(|error| format!("it cannot start a thread: {error}"))?;
        Ok(Self { offer, thread })
    }

    /// An image can be taken at any tick, and a save only if `can_save`.
    pub fn take(&self, can_save: bool) -> Option<Offer> {
        self.offer.lock().take_if(|offer| can_save || matches!(offer, Offer::Restorer(..)))
    }

    /// Once its offer has been taken. An image would hold the thread's memory, and not the thread.
    pub fn end(self) {
        self.thread.thread().unpark();
        let _ = uncancelled(|| self.thread.join());
    }

    /// Whether it has given up, and reported that.
    pub fn is_over(&self) -> bool {
        self.thread.is_finished()
    }
}

fn make_offer(offer: &Mutex<Option<Offer>>, candidate: Offer) -> Result<(), String> {
    let timeout: Duration = 2 * PROMPT;
    let deadline = Instant::now() + timeout;
    *offer.lock() = Some(candidate);
    while offer.lock().is_some() && Instant::now() < deadline {
        std::thread::park_timeout(Duration::from_millis(10));
    }
    let untaken: Option<Offer> = offer.lock().take();
    untaken.map_or(Ok(()), |_| {
        Err(format!("it did not come to a tick at which it can move for {} s", timeout.as_secs()))
    })
}
