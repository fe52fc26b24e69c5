//! The first phase of a move: a guest starts up at the destination while the federate runs on.

use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::console::{FromKeeper, Inspection, ToKeeper};
use paceline_link::order::{Berth, Moved, Note, Order, Verdict};
use paceline_link::{Channel, Error, Lane};
use parking_lot::Mutex;

use super::journal::Startup;
use super::outlook::Outlook;
use super::{launch, porter, signals};
use crate::cancellation::uncancelled;
use crate::process;

/// For anything that the destination should do at once.
pub const PROMPT: Duration = Duration::from_secs(30);

/// How often a wait looks whether a signal has called the move off.
const LOOK: Duration = Duration::from_millis(200);

/// For a destination to fetch the program and its inputs.
const SHIPPING: Duration = Duration::from_secs(3000);

pub type Link = Channel<ToGuest, ToHome>;
pub type Keeper = Channel<ToKeeper, FromKeeper>;

/// An order that has been taken, and is owed a verdict.
#[derive(Clone)]
pub struct Errand {
    pub order: Order,
    pub record: PathBuf,
    pub outlook: Arc<Outlook>,
}

impl Errand {
    /// The label of the save. Federates build file names from it.
    pub fn label(&self) -> String {
        format!("paceline{:016x}", self.order.id)
    }

    pub fn report(&self, result: Result<Moved, String>) {
        let result: Result<Moved, String> = result.map_err(|reason| self.outlook.explain(&reason));
        // If this fails, the controller gives up waiting, and the record shows where the federate is.
        let _ = Verdict { id: self.order.id, result }.leave(&self.record);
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
    pub errand: Errand,
    pub link: Link,
    pub keeper: Keeper,
    /// What it has sent and we have not handled.
    pub unread: Option<ToHome>,
}

/// A destination that is ready for the pause.
pub enum Offer {
    /// A guest that has repeated the start-up, and waits for the files of a save.
    Guest(Box<Candidate>),
    /// A restorer that waits for an image.
    Restorer(Errand, Box<Keeper>),
}

impl Offer {
    fn start(
        errand: Errand,
        startup: Option<&Startup>,
        inspection: Inspection,
    ) -> Result<Self, String> {
        let (berth, to): (&Berth, &str) = (&errand.order.berth, &errand.order.to);
        let unreachable =
            |error: Error| format!("{to} cannot be reached at {}: {error}", berth.address);
        let mut keeper: Keeper = Channel::dial(berth, Lane::Console, PROMPT)
            .map_err(|error| unreachable(error.into()))?;
        let launch: ToKeeper =
            ToKeeper::Launch(launch::of_this_process(startup, inspection)?.into());
        keeper.send(&launch).map_err(unreachable)?;
        let mut answer: Option<FromKeeper> =
            keeper.receive_within(2 * PROMPT).map_err(unreachable)?;
        if let Some(FromKeeper::NeedsFiles) = answer {
            porter::start(berth, PROMPT).map_err(|error| unreachable(error.into()))?;
            answer = keeper.receive_within(SHIPPING).map_err(unreachable)?;
        }
        match answer {
            Some(FromKeeper::Launched(launched)) => launched?,
            _ => return Err(format!("{to} does not answer")),
        }
        let Some(startup) = startup else { return Ok(Self::Restorer(errand, keeper.into())) };
        let mut candidate: Candidate = Candidate::call(errand, keeper)?;
        candidate.send(&ToGuest::Journal(startup.entries.clone()))?;
        candidate.unread =
            Some(candidate.receive(2 * (PROMPT + startup.took), "repeat its start-up")?);
        Ok(Self::Guest(candidate.into()))
    }
}

impl Candidate {
    /// Opens the link to a keeper's guest.
    pub fn call(errand: Errand, mut keeper: Keeper) -> Result<Self, String> {
        let link: Link = Channel::dial(&errand.order.berth, Lane::Guest, PROMPT)
            .map_err(|error| fate(&mut keeper, error.into()))?;
        link.limit_sending(Some(PROMPT)).map_err(|error| error.to_string())?;
        Ok(Self { errand, link, keeper, unread: None })
    }

    pub fn send(&mut self, message: &ToGuest) -> Result<(), String> {
        self.link.send(message).map_err(|error| fate(&mut self.keeper, error))
    }

    /// The next message, which must come within the time allowed for `task`.
    pub fn receive(&mut self, patience: Duration, task: &str) -> Result<ToHome, String> {
        let deadline: Instant = Instant::now() + patience;
        loop {
            signals::check()?;
            match self.unread.take().map_or_else(
                || self.link.receive_within(patience.min(LOOK)),
                |unread| Ok(Some(unread)),
            ) {
                Ok(Some(ToHome::Totals(_))) => {}
                Ok(Some(ToHome::Unfit(reason))) => return Err(reason),
                Ok(Some(ToHome::Unrepeatable(reason))) => {
                    self.errand.outlook.obstruct(&reason);
                    return Err(reason);
                }
                Ok(Some(message)) => return Ok(message),
                Ok(None) if Instant::now() < deadline => {}
                Ok(None) => return Err(format!("its guest did not {task} in time")),
                Err(error) => return Err(fate(&mut self.keeper, error)),
            }
        }
    }
}

/// Why the link to a candidate broke.
fn fate(keeper: &mut Keeper, error: Error) -> String {
    match keeper.receive_within(Duration::from_secs(2)) {
        Ok(Some(FromKeeper::Ended { status, last_words, .. })) => {
            format!(
                "its guest ended before it could take over ({}), last printing {:?}",
                ExitStatus::from_raw(status),
                last_words.trim()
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
        errand: Errand,
        startup: Option<Arc<Startup>>,
        inspection: Inspection,
    ) -> Result<Self, String> {
        let offer: Arc<Mutex<Option<Offer>>> = Arc::default();
        let shared: Arc<Mutex<Option<Offer>>> = Arc::clone(&offer);
        let prepare = move || {
            let offered = Offer::start(errand.clone(), startup.as_deref(), inspection)
                .and_then(|candidate| make_offer(&shared, candidate));
            offered.unwrap_or_else(|reason| errand.report(Err(reason)));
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
    let patience: Duration = 2 * PROMPT;
    let deadline: Instant = Instant::now() + patience;
    *offer.lock() = Some(candidate);
    while offer.lock().is_some() && Instant::now() < deadline {
        std::thread::park_timeout(Duration::from_millis(10));
    }
    let untaken: Option<Offer> = offer.lock().take();
    untaken.map_or(Ok(()), |_| {
        Err(format!("it did not come to a tick at which it can move for {} s", patience.as_secs()))
    })
}
