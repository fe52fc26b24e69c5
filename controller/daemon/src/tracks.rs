//! What each federate on this host did in the last cycle.

use std::collections::{BTreeMap, VecDeque};

use paceline_history::Split;
use paceline_monitor::{Counts, Figures, Identity, Nanos, Totals};
use serde::{Deserialize, Serialize};

use crate::processes;
use crate::roster::{Member, Roster};

/// A process that takes less of a core than this is not computing.
const BUSY: f64 = 0.005;

/// How many of those that ended without resigning are remembered.
const MOST_GONE: usize = 32;

/// One federate over the last cycle.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Interval {
    pub figures: Figures,
    /// Its useful CPU time per wall second, which is its cost times its speed.
    pub demand: f64,
    /// Those that it would make as a guest, per second.
    pub round_trips: f64,
    pub split: Option<Split>,
    /// Whether it began a tick.
    pub ticked: bool,
    /// Whether its process neither called the RTI nor used the CPU.
    pub quiet: bool,
    /// Whether it used the CPU.
    pub busy: bool,
    /// The seconds for which its time has not changed.
    pub still: f64,
}

/// A regulating federate that ended without resigning.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gone {
    pub name: Vec<u8>,
    pub federation: Vec<u8>,
    /// The seconds since then.
    pub ago: f64,
}

struct Track {
    at: Nanos,
    totals: Totals,
    counts: Counts,
    cpu: Nanos,
    advanced: Nanos,
    interval: Interval,
}

#[derive(Default)]
pub struct Tracks {
    /// By the key of their records.
    tracks: BTreeMap<String, Track>,
    gone: VecDeque<(Nanos, Identity)>,
}

impl Tracks {
    /// Follows the roster.
    pub fn enrol(&mut self, roster: &mut Roster) {
        self.tracks.retain(|key, _| roster.members.contains_key(key));
        for (key, member) in &roster.members {
            if !self.tracks.contains_key(key) {
                self.tracks.insert(key.clone(), Track::of(member));
            }
        }
        let crashed = roster.take_crashed().into_iter();
        let awaited = crashed.filter(|identity| identity.time_management.may_regulate());
        self.gone.extend(awaited.map(|identity| (Nanos::now(), identity)));
        self.gone.drain(..self.gone.len().saturating_sub(MOST_GONE));
    }

    /// Ends a cycle. One that has only just come goes on into the next.
    pub fn measure(&mut self, roster: &Roster, cycle: Nanos) {
        for (key, track) in &mut self.tracks {
            if let Some(member) =
                roster.members.get(key).filter(|_| Nanos::now() - track.at > cycle.scaled(0.25))
            {
                *track = Track::of(member).after(track);
            }
        }
    }

    pub fn interval(&self, key: &str) -> Interval {
        self.tracks.get(key).map(|track| track.interval).unwrap_or_default()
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

impl Track {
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
