//! Writes this controller's history, and remembers the cluster's latest events.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use paceline_history::{self as history, Event, Outcome, Record, Sample, Store};
use paceline_link::failure::{Kind, MoveError, Phase};
use paceline_link::order::Moved;
use paceline_text::plain;
use parking_lot::Mutex;

use super::sample::now;
use crate::protocol::{FederateReport, LoggedEvent};

/// How many events `status` gives. Older ones are kept in memory only while a peer may ask for them.
const NEWS: usize = 100;

/// Each with when it was noted, the oldest first.
type Events = VecDeque<(Instant, LoggedEvent)>;

pub struct EventLog(Mutex<State>);

#[derive(Default)]
struct State {
    store: Option<Store>,
    /// Whether writing has failed since it last worked, so that a full disk is reported once.
    failing: bool,
    /// Whether the last sample had federates. Of a row of samples without any, one is written.
    had_federates: bool,
    /// The longest while whose events have been asked for.
    window: Duration,
    own: Events,
    /// Those of all hosts.
    recent: Events,
}

impl EventLog {
    /// With no room, nothing is written.
    pub fn open(dir: &Path, room: u64) -> io::Result<Self> {
        let store = (room > 0).then(|| Store::open(&dir.join(Store::FOLDER), room)).transpose()?;
        Ok(Self(Mutex::new(State { store, ..State::default() })))
    }

    /// Notes a move that this host's planner only advises.
    pub fn note_advice(&self, federate: &FederateReport, to: &str, reason: &str) {
        let name = federate.name();
        let from = federate.host();
        tracing::info!("{}", plain(&format!("{name} should move from {from} to {to}: {reason}")));
        let event = event(federate, to, reason, Outcome::Advised);
        self.0.lock().add_own(&LoggedEvent { event, failure: None });
    }

    /// Notes how the move of one of this host's federates has ended.
    pub fn note_move(
        &self,
        federate: &FederateReport,
        to: &str,
        reason: &str,
        result: Result<&Moved, &MoveError>,
    ) {
        let name = federate.name();
        let from = federate.host();
        let outcome = match result {
            Ok(&Moved { pause, bytes, carrier, .. }) => {
                let pause_ms = 1e3 * pause.as_secs_f64();
                let line = format!(
                    "moved {name} from {from} to {to} ({bytes} bytes, paused {pause_ms:.1} ms): {reason}"
                );
                tracing::info!("{}", plain(&line));
                Outcome::Moved { pause_ms, bytes, carrier: carrier.name().to_owned() }
            }
            Err(error) => {
                tracing::warn!("{}", plain(&format!("{name} stays on {from}: {error}")));
                Outcome::Refused { cause: error.to_string() }
            }
        };
        let event = event(federate, to, reason, outcome);
        self.0.lock().add_own(&LoggedEvent { event, failure: result.err().map(stored_failure) });
    }

    /// This host's own events of the last while.
    pub fn own(&self, window: Duration) -> Vec<LoggedEvent> {
        let mut state = self.0.lock();
        state.window = state.window.max(window);
        state.own.iter().filter(|(at, _)| at.elapsed() < window).map(|(_, it)| it.clone()).collect()
    }

    /// Records those of these events that are not known yet.
    pub fn learn<'a>(&self, events: impl Iterator<Item = &'a LoggedEvent>) {
        let mut state = self.0.lock();
        events.for_each(|event| state.learn(event));
    }

    /// The latest events of all hosts.
    pub fn news(&self) -> Vec<Event> {
        let recent = &self.0.lock().recent;
        let older = recent.len().saturating_sub(NEWS);
        recent.iter().skip(older).map(|(_, logged)| logged.event.clone()).collect()
    }

    pub fn add_sample(&self, sample: Sample) {
        let mut state = self.0.lock();
        let has_federates = !sample.federates.is_empty();
        if has_federates || state.had_federates {
            state.write(|store| store.append(&Record::Sample(sample)));
        }
        state.had_federates = has_federates;
    }
}

impl State {
    fn add_own(&mut self, logged: &LoggedEvent) {
        push(&mut self.own, logged, self.window);
        self.learn(logged);
    }

    fn learn(&mut self, logged: &LoggedEvent) {
        if self.recent.iter().rev().any(|(_, known)| known == logged) {
            return;
        }
        // Well beyond the time in which its host still reports it.
        push(&mut self.recent, logged, self.window.saturating_mul(2));
        self.write(|store| match logged.failure {
            Some(failure) => store.append_failed_move(&logged.event, failure),
            None => store.append(&Record::Event(logged.event.clone())),
        });
    }

    fn write(&mut self, append: impl FnOnce(&mut Store) -> io::Result<()>) {
        let written = self.store.as_mut().map_or(Ok(()), append);
        if let Err(error) = &written
            && !self.failing
        {
            tracing::warn!("history is not being recorded: {error}");
        }
        self.failing = written.is_err();
    }
}

fn push(events: &mut Events, event: &LoggedEvent, kept: Duration) {
    while events.len() >= NEWS && events[0].0.elapsed() > kept {
        events.pop_front();
    }
    events.push_back((Instant::now(), event.clone()));
}

fn event(federate: &FederateReport, to: &str, reason: &str, outcome: Outcome) -> Event {
    Event {
        at: now(),
        federate: federate.name(),
        federation: federate.federation(),
        from: federate.host().to_owned(),
        to: to.to_owned(),
        reason: reason.to_owned(),
        outcome,
    }
}

/// The history has types of its own, so that the link can change without changing a stored format.
fn stored_failure(error: &MoveError) -> history::Failure {
    let phase = match error.phase {
        Phase::Admit => history::Phase::Admit,
        Phase::Order => history::Phase::Order,
        Phase::Prepare => history::Phase::Prepare,
        Phase::Save => history::Phase::Save,
        Phase::Transfer => history::Phase::Transfer,
        Phase::Restore => history::Phase::Restore,
        Phase::Commit => history::Phase::Commit,
    };
    let kind = match error.failure.kind {
        Kind::BadRequest => history::FailureKind::BadRequest,
        Kind::Busy => history::FailureKind::Busy,
        Kind::Ended => history::FailureKind::Ended,
        Kind::Unsupported => history::FailureKind::Unsupported,
        Kind::Warning => history::FailureKind::Warning,
        Kind::Federate => history::FailureKind::Federate,
        Kind::Destination => history::FailureKind::Destination,
        Kind::Network => history::FailureKind::Network,
        Kind::Timeout => history::FailureKind::Timeout,
        Kind::Interrupted => history::FailureKind::Interrupted,
        Kind::Cancelled => history::FailureKind::Cancelled,
        Kind::System => history::FailureKind::System,
        Kind::Protocol => history::FailureKind::Protocol,
    };
    history::Failure { phase, kind, transient: error.failure.transient }
}
