//! Each cycle's measurement of this host, and the forecast of its load.

use std::collections::BTreeMap;

use paceline_decide::{Gauge, Sample};
use paceline_forecast::{Forecaster, HORIZONS, Model};
use paceline_monitor::Nanos;

use crate::cpus::Cpus;
use crate::cpus::quota::{Quotas, Usage};
use crate::roster::{Member, Roster};
use crate::tracks::Tracks;
use crate::{processes, speed};

/// The speed is measured this often at the start, and once more in each cycle.
const FIRST_ROUNDS: usize = 40;

struct Reading {
    at: Nanos,
    busy: Nanos,
    /// The CPU time of each process of the federates that compute here.
    cpu: BTreeMap<i32, Nanos>,
    /// How long each of those federates has waited for a CPU.
    delay: BTreeMap<i32, Nanos>,
    computing: Vec<String>,
    quotas: Quotas,
}

pub struct Survey {
    pub cpus: Cpus,
    model: Model,
    gauge: Gauge,
    forecaster: Box<dyn Forecaster>,
    began: Nanos,
    /// As of the cycle's start, or of when a federate last came or went.
    last: Reading,
    pub tracks: Tracks,
    pub speed: f64,
    pub capacity: f64,
    pub load: Option<f64>,
    /// How many federates were waiting for a CPU, on average, if the kernel says.
    pub queue: Option<f64>,
}

impl Survey {
    pub fn new(cpus: Cpus, model: Model, roster: &Roster) -> Self {
        let speed: f64 = (0..FIRST_ROUNDS).map(|_| speed::measure()).fold(0.0, f64::max);
        let last: Reading = read(&cpus, roster);
        let capacity = last.quotas.capacity(cpus.count());
        Self {
            model,
            gauge: Gauge::default(),
            forecaster: model.start(),
            began: last.at,
            last,
            tracks: Tracks::default(),
            speed,
            capacity,
            load: None,
            queue: None,
            cpus,
        }
    }

    /// Brings the roster up to date, and follows it.
    pub fn refresh(&mut self, roster: &mut Roster) {
        roster.refresh();
        self.tracks.enrol(roster);
        if !computing(roster).eq(&self.last.computing) {
            self.last = read(&self.cpus, roster);
        }
    }

    /// Ends a cycle.
    pub fn measure(&mut self, roster: &Roster) {
        let before: Reading = std::mem::replace(&mut self.last, read(&self.cpus, roster));
        let now: &Reading = &self.last;
        let cycle: Nanos = now.at - std::mem::replace(&mut self.began, now.at);
        self.tracks.measure(roster, cycle);
        self.speed = self.speed.max(speed::measure());

        let seconds: f64 = (now.at - before.at).seconds();
        let demands: Vec<f64> =
            now.computing.iter().map(|key| self.tracks.interval(key).demand).collect();
        let known: bool = !now.delay.is_empty() || now.computing.is_empty();
        self.queue = known.then(|| growth(&before.delay, &now.delay).seconds() / seconds);
        let federates: Nanos = growth(&before.cpu, &now.cpu);
        let usage = Usage {
            seconds,
            cpus: self.cpus.count(),
            federates: federates.seconds() / seconds,
            others: ((now.busy - before.busy) - federates).seconds() / seconds,
        };
        let cores = self.cores() as f64;
        let reading = self.gauge.measure(&Sample {
            seconds,
            cores,
            others: now.quotas.taken(&before.quotas, usage),
            demands: &demands,
            queue: self.queue,
            settled: seconds / cycle.seconds(),
        });
        if reading.restart {
            self.forecaster = self.model.start();
        }
        reading.load.inspect(|load| self.forecaster.observe(*load));
        (self.capacity, self.load) = (reading.capacity, reading.load.or(self.load));
    }

    /// How many cores its federates can keep busy: its CPUs, or fewer under a quota.
    pub fn cores(&self) -> usize {
        self.last.quotas.cores(self.cpus.count())
    }

    /// The load at each horizon. `None` until a cycle has passed with the present federates.
    pub fn forecast(&self) -> Option<[f64; 3]> {
        let [short, medium, long] =
            HORIZONS.map(|steps| self.forecaster.forecast(steps).map(|load| load.max(0.0)));
        (self.last.at == self.began).then_some([short?, medium?, long?])
    }
}

fn computing(roster: &Roster) -> impl Iterator<Item = &String> {
    roster.members.iter().filter(|(_, member)| member.computes_here()).map(|(key, _)| key)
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
        cpu: pids().flat_map(processes::family).map(|pid| (pid, processes::cpu(pid))).collect(),
        delay: pids().filter_map(|pid| Some((pid, processes::delay(pid)?))).collect(),
        computing: computing(roster).cloned().collect(),
        quotas: Quotas::read(pids()),
    }
}
