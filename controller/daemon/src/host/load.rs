//! Each cycle's measurement of this host, and the forecast of its load.

use std::collections::BTreeMap;

use paceline_decide::{Gauge, Sample};
use paceline_forecast::{Forecaster, HORIZONS, Model};
use paceline_monitor::Nanos;

use super::activity::ActivityMeter;
use super::registry::{Member, Registry};
use crate::system::cpus::Cpus;
use crate::system::quota::{Quotas, Usage};
use crate::system::{processes, speed};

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

pub struct LoadMeter {
    cpus: Cpus,
    model: Model,
    gauge: Gauge,
    forecaster: Box<dyn Forecaster>,
    began: Nanos,
    /// As of the cycle's start, or of when a federate last came or went.
    last: Reading,
    pub activity: ActivityMeter,
    pub speed: f64,
    pub capacity: f64,
    pub load: Option<f64>,
    /// How many federates were waiting for a CPU, on average, if the kernel says.
    pub queue: Option<f64>,
}

impl LoadMeter {
    pub fn new(cpus: Cpus, model: Model, registry: &Registry) -> Self {
        let speed: f64 = (0..FIRST_ROUNDS).map(|_| speed::measure()).fold(0.0, f64::max);
        let last: Reading = read(&cpus, registry);
        let capacity = last.quotas.capacity(cpus.count());
        Self {
            model,
            gauge: Gauge::default(),
            forecaster: model.start(),
            began: last.at,
            last,
            activity: ActivityMeter::default(),
            speed,
            capacity,
            load: None,
            queue: None,
            cpus,
        }
    }

    /// Brings the registry up to date, and starts afresh if a federate has come or gone.
    pub fn refresh(&mut self, registry: &mut Registry) {
        registry.refresh();
        self.activity.track(registry);
        if !computing(registry).eq(&self.last.computing) {
            self.last = read(&self.cpus, registry);
        }
    }

    /// Ends a cycle.
    pub fn measure(&mut self, registry: &Registry) {
        let before: Reading = std::mem::replace(&mut self.last, read(&self.cpus, registry));
        let now: &Reading = &self.last;
        let cycle: Nanos = now.at - std::mem::replace(&mut self.began, now.at);
        self.activity.measure(registry, cycle);
        self.speed = self.speed.max(speed::measure());

        let seconds: f64 = (now.at - before.at).seconds();
        let demands: Vec<f64> =
            now.computing.iter().map(|key| self.activity.interval(key).demand).collect();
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
        self.capacity = reading.capacity;
        self.load = reading.load.or(self.load);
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

fn computing(registry: &Registry) -> impl Iterator<Item = &String> {
    registry.members.iter().filter(|(_, member)| member.computes_here()).map(|(key, _)| key)
}

fn growth(before: &BTreeMap<i32, Nanos>, now: &BTreeMap<i32, Nanos>) -> Nanos {
    now.iter().fold(Nanos(0), |sum, (pid, time)| {
        sum + (*time - before.get(pid).copied().unwrap_or_default())
    })
}

fn read(cpus: &Cpus, registry: &Registry) -> Reading {
    let pids =
        || registry.members.values().filter(|member| member.computes_here()).map(Member::pid);
    Reading {
        at: Nanos::now(),
        busy: cpus.times().busy,
        cpu: pids().flat_map(processes::family).map(|pid| (pid, processes::cpu(pid))).collect(),
        delay: pids().filter_map(|pid| Some((pid, processes::delay(pid)?))).collect(),
        computing: computing(registry).cloned().collect(),
        quotas: Quotas::read(pids()),
    }
}
