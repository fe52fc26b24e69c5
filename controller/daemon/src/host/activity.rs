//! What each federate on this host did in the last cycle.

use std::collections::{BTreeMap, VecDeque};

use paceline_history::Split;
use paceline_monitor::{Counts, Figures, Identity, Nanos, Totals};

use super::registry::{Member, Registry};
use crate::protocol::{Gone, Interval};
use crate::system::processes;

/// A process that takes less of a core than this is not computing.
const BUSY: f64 = 0.005;

/// How many of those that ended without resigning are remembered.
const MOST_GONE: usize = 32;

/// A federate's counters at one moment, and what it did in the cycle before.
struct Reading {
    at: Nanos,
    totals: Totals,
    counts: Counts,
    cpu: Nanos,
    advanced: Nanos,
    interval: Interval,
}

#[derive(Default)]
pub struct ActivityMeter {
    /// By the key of their records.
    readings: BTreeMap<String, Reading>,
    gone: VecDeque<(Nanos, Identity)>,
}

impl ActivityMeter {
    /// Begins to measure the federates that have come, and forgets those that have gone.
    pub fn track(&mut self, registry: &mut Registry) {
        self.readings.retain(|key, _| registry.members.contains_key(key));
        for (key, member) in &registry.members {
            if !self.readings.contains_key(key) {
                self.readings.insert(key.clone(), Reading::of(member));
            }
        }
        let crashed = registry.take_crashed().into_iter();
        let awaited = crashed.filter(|identity| identity.time_management.may_regulate());
        self.gone.extend(awaited.map(|identity| (Nanos::now(), identity)));
        self.gone.drain(..self.gone.len().saturating_sub(MOST_GONE));
    }

    /// Ends a cycle. One that has only just come goes on into the next.
    pub fn measure(&mut self, registry: &Registry, cycle: Nanos) {
        for (key, reading) in &mut self.readings {
            if let Some(member) =
                registry.members.get(key).filter(|_| Nanos::now() - reading.at > cycle.scaled(0.25))
            {
                *reading = Reading::of(member).after(reading);
            }
        }
    }

    pub fn interval(&self, key: &str) -> Interval {
        self.readings.get(key).map(|reading| reading.interval).unwrap_or_default()
    }

    pub fn gone(&self) -> Vec<Gone> {
        let gone = |(at, identity): &(Nanos, Identity)| Gone {
            name: identity.name.clone(),
            federation: identity.federation.clone(),
            ago: (Nanos::now() - *at).seconds(),
        };
        self.gone.iter().map(gone).collect()
    }
}

impl Reading {
    fn of(member: &Member) -> Self {
        let at = Nanos::now();
        let record = &member.record;
        let totals: Totals = record.totals();
        let counts: Counts = record.traffic().counts();
        Self {
            at,
            totals,
            counts,
            cpu: processes::cpu(member.pid()),
            advanced: at,
            interval: Interval::default(),
        }
    }

    fn after(self, before: &Self) -> Self {
        let rate = |amount: Nanos| amount.seconds() / (self.at - before.at).seconds();
        let figures: Figures = self.totals.since(&before.totals);
        let advanced: Nanos =
            if self.totals.time == before.totals.time { before.advanced } else { self.at };
        let ticked: bool = self.counts.polls != before.counts.polls;
        let busy: bool = rate(self.cpu - before.cpu) > BUSY;
        let trips: u64 = self.counts.round_trips().saturating_sub(before.counts.round_trips());
        let interval = Interval {
            figures,
            demand: rate(figures.useful),
            round_trips: trips as f64 / (self.at - before.at).seconds(),
            split: Some(split(
                rate(figures.useful),
                rate(self.totals.wasted - before.totals.wasted),
                rate(self.counts.in_calls - before.counts.in_calls),
            )),
            ticked,
            quiet: !ticked && !busy && trips == 0,
            busy,
            still: (self.at - advanced).seconds(),
        };
        Self { advanced, interval, ..self }
    }
}

/// CPU time inside calls is in both `useful` and `rti`, and threads may use more than the wall time.
fn split(useful: f64, rolled_back: f64, rti: f64) -> Split {
    let rti: f64 = rti.min(1.0);
    let squeeze: f64 =
        if useful + rolled_back > 1.0 - rti { (1.0 - rti) / (useful + rolled_back) } else { 1.0 };
    let [useful, rolled_back]: [f64; 2] = [useful, rolled_back].map(|part| part * squeeze);
    Split { useful, rolled_back, rti, waiting: (1.0 - useful - rolled_back - rti).max(0.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_wall_time_add_up_to_one() {
        let parts = |it: Split| [it.useful, it.rolled_back, it.rti, it.waiting];
        assert_eq!(parts(split(0.25, 0.125, 0.125)), [0.25, 0.125, 0.125, 0.5]);
        assert_eq!(parts(split(1.5, 0.5, 0.5)), [0.375, 0.125, 0.5, 0.0]);
        assert_eq!(parts(split(0.0, 0.0, 3.0)), [0.0, 0.0, 1.0, 0.0]);
    }
}
