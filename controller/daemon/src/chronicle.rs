//! Writes this controller's history, and remembers the cluster's latest events.

use std::collections::VecDeque;
use std::path::Path;
use std::time::{Duration, Instant};

use paceline_history::{Event, Outcome, Record, Sample, Store};
use paceline_text::plain;

use crate::report::FederateReport;
use crate::status;

/// How many events are kept in memory, of this host's own and of the whole cluster's.
const REMEMBERED: usize = 1024;

pub struct Chronicle {
    store: Option<Store>,
    /// Whether writing has failed since it last worked, so that a full disk is reported once.
    failing: bool,
    /// Whether the last sample had no federates. Further ones like it are not written.
    idle: bool,
    own: VecDeque<(Instant, Event)>,
    recent: VecDeque<Event>,
}

fn push<T>(items: &mut VecDeque<T>, item: T) {
    items.drain(..items.len().saturating_sub(REMEMBERED - 1));
    items.push_back(item);
}

impl Chronicle {
    /// With no room, nothing is written.
    pub fn open(dir: &Path, room: u64) -> std::io::Result<Self> {
        let store: Option<Store> =
            (room > 0).then(|| Store::open(&dir.join(Store::FOLDER), room)).transpose()?;
        Ok(Self {
            store,
            failing: false,
            idle: true,
            own: VecDeque::new(),
            recent: VecDeque::new(),
        })
    }

    /// Notes what this host has decided or done.
    pub fn note(&mut self, federate: &FederateReport, to: &str, reason: &str, outcome: Outcome) {
        let (name, from): (String, &str) = (federate.name(), federate.host());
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
        let event: Event = Event {
            at: status::now(),
            federate: name,
            federation: federate.federation(),
            from: from.to_owned(),
            to: to.to_owned(),
            reason: reason.to_owned(),
            outcome,
        };
        push(&mut self.own, (Instant::now(), event.clone()));
        self.learn(&event);
    }

    /// This host's own events of the last while.
    pub fn own(&self, window: Duration) -> Vec<Event> {
        self.own.iter().filter(|(at, _)| at.elapsed() < window).map(|(_, it)| it.clone()).collect()
    }

    /// Records an event, unless it is known.
    pub fn learn(&mut self, event: &Event) {
        if !self.recent.iter().rev().any(|known| known == event) {
            push(&mut self.recent, event.clone());
            self.write(&Record::Event(event.clone()));
        }
    }

    pub fn latest(&self, count: usize) -> Vec<Event> {
        self.recent.iter().skip(self.recent.len().saturating_sub(count)).cloned().collect()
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
