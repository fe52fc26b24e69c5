//! Each cycle's measurement of this host, and the forecast of its load.
//!
//! A federate's demand is its useful CPU time per wall second, which is its cost times its speed.
//! The host's load is the sum of those over the capacity that other programs leave free.

use std::collections::BTreeMap;

use paceline_forecast::{Forecaster, HORIZONS, Model};
use paceline_monitor::{Figures, Nanos, Totals};

use crate::cpus::Cpus;
use crate::processes;
use crate::roster::{Member, Roster};

/// However busy a host is, the kernel gives a newcomer something.
const LEAST_CAPACITY: f64 = 0.05;

/// The weight of the newest cycle in the capacity, which `/proc/stat` gives only coarsely.
const SMOOTHING: f64 = 0.5;

/// One federate over the last cycle.
#[derive(Clone, Copy, Default)]
pub struct Interval {
    pub figures: Figures,
    pub demand: f64,
}

struct Reading {
    at: Nanos,
    busy: Nanos,
    totals: BTreeMap<String, Totals>,
    /// The CPU time of each process of the federates that compute here.
    cpu: BTreeMap<i32, Nanos>,
    /// How long each of those federates has waited for a CPU.
    delay: BTreeMap<i32, Nanos>,
    computing: Vec<String>,
}

pub struct Survey {
    cpus: Cpus,
    model: Model,
    forecaster: Box<dyn Forecaster>,
    last: Reading,
    pub intervals: BTreeMap<String, Interval>,
    pub capacity: f64,
    pub load: Option<f64>,
    /// How many federates were waiting for a CPU, on average.
    pub queue: f64,
}

impl Survey {
    pub fn new(cpus: Cpus, model: Model, roster: &Roster) -> Self {
        let (last, capacity): (Reading, f64) = (read(&cpus, roster), cpus.count() as f64);
        Self {
            cpus,
            model,
            forecaster: model.start(),
            last,
            intervals: BTreeMap::new(),
            capacity,
            load: None,
            queue: 0.0,
        }
    }

    /// Ends a cycle.
    pub fn measure(&mut self, roster: &Roster) {
        let before: Reading = std::mem::replace(&mut self.last, read(&self.cpus, roster));
        let now: &Reading = &self.last;
        let seconds: f64 = (now.at - before.at).seconds();
        let interval = |(key, totals): (&String, &Totals)| {
            let figures: Figures = totals.since(before.totals.get(key)?);
            Some((key.clone(), Interval { figures, demand: figures.useful.seconds() / seconds }))
        };
        self.intervals = now.totals.iter().filter_map(interval).collect();
        if now.computing != before.computing {
            // This cycle was neither the old load nor the new, and the old trend no longer holds.
            self.forecaster = self.model.start();
            return;
        }
        let others: f64 =
            ((now.busy - before.busy) - growth(&before.cpu, &now.cpu)).seconds() / seconds;
        let free: f64 = (self.cpus.count() as f64 - others).max(LEAST_CAPACITY);
        self.capacity += SMOOTHING * (free - self.capacity);
        self.queue = match now.delay.is_empty() {
            true => (now.computing.len() as f64 - self.capacity).max(0.0),
            false => growth(&before.delay, &now.delay).seconds() / seconds,
        };
        let demands = now.computing.iter().filter_map(|key| self.intervals.get(key));
        let load: f64 = demands.fold(0.0, |sum, interval| sum + interval.demand) / self.capacity;
        self.forecaster.observe(load);
        self.load = Some(load);
    }

    /// The load at each horizon. `None` until a whole cycle has passed with the present federates.
    pub fn forecast(&self, roster: &Roster) -> Option<[f64; 3]> {
        let [short, medium, long] =
            HORIZONS.map(|steps| self.forecaster.forecast(steps).map(|load| load.max(0.0)));
        (computing(roster) == self.last.computing).then_some([short?, medium?, long?])
    }
}

fn computing(roster: &Roster) -> Vec<String> {
    roster
        .members
        .iter()
        .filter(|(_, member)| member.computes_here())
        .map(|(key, _)| key.clone())
        .collect()
}

fn growth(before: &BTreeMap<i32, Nanos>, now: &BTreeMap<i32, Nanos>) -> Nanos {
    now.iter().fold(Nanos(0), |sum, (pid, time)| {
        sum + (*time - before.get(pid).copied().unwrap_or_default())
    })
}

fn read(cpus: &Cpus, roster: &Roster) -> Reading {
    let pids = || roster.members.values().filter(|member| member.computes_here()).map(Member::pid);
    Reading {
        at: Nanos::now(),
        busy: cpus.times().busy,
        totals: roster
            .members
            .iter()
            .map(|(key, member)| (key.clone(), member.record.totals()))
            .collect(),
        cpu: pids().flat_map(processes::family).map(|pid| (pid, processes::cpu(pid))).collect(),
        delay: pids().filter_map(|pid| Some((pid, processes::delay(pid)?))).collect(),
        computing: computing(roster),
    }
}
