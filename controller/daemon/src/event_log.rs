//! Writes this controller's history, and remembers the cluster's latest events.

use std::collections::VecDeque;
use std::path::Path;
use std::time::{Duration, Instant};

use paceline_history::{Event, Outcome, Record, Sample, Store};
use paceline_text::plain;

use crate::report::FederateReport;
use crate::status;

/// How many events `status` gives. Older ones are kept in memory only while a peer may ask for them.
const NEWS: usize = 100;

/// Each with when it was noted, the oldest first.
type Events = VecDeque<(Instant, Event)>;

pub struct EventLog {
    store: Option<Store>,
    /// Whether writing has failed since it last worked, so that a full disk is reported once.
    failing: bool,
    /// Whether the last sample had no federates. Further ones like it are not written.
    idle: bool,
    /// The longest while whose events have been asked for.
    window: Duration,
    own: Events,
    recent: Events,
}

fn push(events: &mut Events, event: &Event, kept: Duration) {
    while events.len() >= NEWS && events[0].0.elapsed() > kept {
        events.pop_front();
    }
    events.push_back((Instant::now(), event.clone()));
}

impl EventLog {
    /// With no room, nothing is written.
    pub fn open(dir: &Path, room: u64) -> std::io::Result<Self> {
        let store: Option<Store> =
            (room > 0).then(|| Store::open(&dir.join(Store::FOLDER), room)).transpose()?;
        Ok(Self {
            store,
            failing: false,
            idle: true,
            window: Duration::ZERO,
            own: VecDeque::new(),
            recent: VecDeque::new(),
        })
    }

    /// Notes what this host has decided or done.
    pub fn note(&mut self, federate: &FederateReport, to: &str, reason: &str, outcome: Outcome) {
        let name: String = federate.name();
        let from: &str = federate.host();
        match &outcome {
            Outcome::Advised => tracing::info!(
                "{}",
                plain(&format!("{name} should move from {from} to {to}: {reason}"))
            ),
            Outcome::Moved { pause_ms, bytes, .. } => tracing::info!(
                "{}",
                plain(&format!(
                    "moved {name} from {from} to {to} ({bytes} bytes, paused {pause_ms:.1} ms): {reason}"
                ))
            ),
            Outcome::Refused { cause } => {
                tracing::warn!("{}", plain(&format!("{name} stays on {from}: {cause}")))
            }
        }
        let event = Event {
            at: status::now(),
            federate: name,
            federation: federate.federation(),
            from: from.to_owned(),
            to: to.to_owned(),
            reason: reason.to_owned(),
            outcome,
        };
        push(&mut self.own, &event, self.window);
        self.learn(&event);
    }

    /// This host's own events of the last while.
    pub fn own(&mut self, window: Duration) -> Vec<Event> {
        self.window = self.window.max(window);
        self.own.iter().filter(|(at, _)| at.elapsed() < window).map(|(_, it)| it.clone()).collect()
    }

    /// Records an event, unless it is known.
    pub fn learn(&mut self, event: &Event) {
        if !self.recent.iter().rev().any(|(_, known)| known == event) {
            // Well beyond the time in which its host still reports it.
            push(&mut self.recent, event, self.window.saturating_mul(2));
            self.write(&Record::Event(event.clone()));
        }
    }

    pub fn news(&self) -> Vec<Event> {
        let older: usize = self.recent.len().saturating_sub(NEWS);
        self.recent.iter().skip(older).map(|(_, event)| event.clone()).collect()
    }

    pub fn add(&mut self, sample: Sample) {
        if !(std::mem::replace(&mut self.idle, sample.federates.is_empty()) && self.idle) {
            self.write(&Record::Sample(sample));
        }
    }

    fn write(&mut self, record: &Record) {
        let written: std::io::Result<()> =
            self.store.iter_mut().try_for_each(|store| store.append(record));
        if let (false, Err(error)) =
            (std::mem::replace(&mut self.failing, written.is_err()), written)
        {
            tracing::warn!("history is not being recorded: {error}");
        }
    }
}
