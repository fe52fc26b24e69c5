//! A working copy of the situation, on which moves are tried.
//!
//! A federate's *work* is its demand times its host's speed, so it is the same on every host.

use std::collections::{BTreeSet, HashMap};

use crate::load::{Usage, load};
use crate::numbers::{divisor, sane};
use crate::situation::{Federate, Host, Link, Move, Situation, known};

/// A federate is not worth a pause if it is below both these parts of its host's work: of all of
/// it, and of the mean.
const LEAST_OF_TOTAL: f64 = 0.01;
const LEAST_OF_MEAN: f64 = 0.25;

/// A host below this load holds nobody up.
pub const LEAST_LOAD: f64 = 0.3;

/// Federates that seldom wait for a CPU have nothing to gain, however busy their host looks.
const LEAST_QUEUE: f64 = 0.3;

/// Where the queue is not known, they count as waiting if sharing slows them by this part.
const LEAST_SLOWING: f64 = 0.1;

/// An amount that is not negative, and the index of what has it. Such floats sort as their bits do.
pub type Ranked = (u64, usize);

pub fn ranked(amount: f64, index: usize) -> Ranked {
    (sane(amount).to_bits(), index)
}

pub fn amount((bits, _): &Ranked) -> f64 {
    f64::from_bits(*bits)
}

/// One host in the placement.
pub struct HostState {
    /// The same for the hosts of one cluster.
    pub cluster: usize,
    /// As measured, before any move in the placement.
    pub usage: Usage,
    pub speed: f64,
    /// What its time for computing is multiplied by, to allow for its forecast.
    pub outlook: f64,
    /// Whether its figures describe the federates that it has.
    pub settled: bool,
    /// What slow moves that are under way add to its load, which its forecast does not show yet.
    pub pending_load: Option<f64>,
    pub open: bool,
    /// Whether its federates wait for a CPU.
    pub crowded: bool,
    pub free_memory: u64,
    pub work: f64,
    /// Its federates, by work.
    pub all: BTreeSet<Ranked>,
    /// The work of as many of the heaviest as [`load`] may read.
    heaviest: Vec<f64>,
    /// Those that may move and are worth it.
    pub movable: BTreeSet<Ranked>,
    /// Its guests, by the part of each second in which they wait for their homes.
    pub guests: BTreeSet<Ranked>,
}

pub struct Placement<'a> {
    pub situation: &'a Situation,
    pub hosts: Vec<HostState>,
    /// By federate, like the next two.
    pub work: Vec<f64>,
    pub place: Vec<usize>,
    /// Whether it may move in this cycle.
    pub free: Vec<bool>,
}

/// Each federate's work, as measured in the last cycle.
pub fn measured_work(situation: &Situation) -> Vec<f64> {
    let speed = |host: usize| situation.hosts.get(host).map_or(0.0, |host| divisor(host.speed));
    situation.federates.iter().map(|one| sane(sane(one.demand) * speed(one.host))).collect()
}

impl HostState {
    fn new(host: &Host, cluster: usize, demands: &[f64]) -> Self {
        let usage = Usage::new(host.cores, host.capacity, demands, host.queue);
        let outnumbered: bool = usage.load > (1.0 + LEAST_SLOWING) * usage.heaviest;
        Self {
            cluster,
            speed: divisor(host.speed),
            outlook: 1.0,
            pending_load: None,
            settled: host.forecast.is_some_and(|loads| loads.iter().all(|load| load.is_finite())),
            open: host.open && !host.drained,
            crowded: host.queue.map_or(outnumbered, |queue| queue >= LEAST_QUEUE),
            free_memory: host.free_memory,
            usage,
            work: 0.0,
            all: BTreeSet::new(),
            heaviest: Vec::new(),
            movable: BTreeSet::new(),
            guests: BTreeSet::new(),
        }
    }

    fn rank(&mut self) {
        let count: usize = (self.usage.cores as usize).saturating_add(2);
        self.heaviest.clear();
        self.heaviest.extend(self.all.iter().rev().take(count).map(amount));
    }

    /// Its load if a federate with this much work left, and one with this much came.
    fn load(&self, leaving: f64, coming: f64) -> f64 {
        let mut next: usize = 0;
        let mut gone: f64 = leaving;
        let mut waiting: f64 = coming;
        let works = std::iter::from_fn(|| {
            if self.heaviest.get(next) == Some(&gone) {
                next += 1;
                gone = 0.0;
            }
            let staying: f64 = self.heaviest.get(next).copied().unwrap_or(0.0);
            if waiting > staying {
                return Some(std::mem::take(&mut waiting));
            }
            next += 1;
            Some(staying)
        });
        let total: f64 = sane(self.work - leaving + coming);
        self.outlook * load(self.usage.cores, self.usage.rivals, total, works) / self.speed
    }

    /// Its load with one more federate, leaving out the waiting of guests.
    pub fn load_with(&self, work: f64) -> f64 {
        self.load(0.0, work)
    }
}

impl<'a> Placement<'a> {
    pub fn new(situation: &'a Situation, work: Vec<f64>, free: Vec<bool>) -> Self {
        let mut demands: Vec<Vec<f64>> = vec![Vec::new(); situation.hosts.len()];
        known(situation).for_each(|(_, federate)| demands[federate.host].push(federate.demand));
        let mut clusters: HashMap<&str, usize> = HashMap::new();
        let hosts = situation.hosts.iter().zip(&demands).map(|(host, demands)| {
            let next = clusters.len();
            HostState::new(host, *clusters.entry(&host.cluster).or_insert(next), demands)
        });
        let place: Vec<usize> = situation.federates.iter().map(|federate| federate.host).collect();
        let mut placement = Self { situation, hosts: hosts.collect(), work, place, free };
        for (index, federate) in known(situation) {
            placement.enter(index, federate.host);
            let state: &mut HostState = &mut placement.hosts[federate.host];
            let part: f64 = LEAST_OF_TOTAL.min(LEAST_OF_MEAN / demands[federate.host].len() as f64);
            if placement.free[index]
                && placement.work[index] > part * state.usage.total * state.speed
            {
                state.movable.insert(ranked(placement.work[index], index));
            }
        }
        placement.hosts.iter_mut().for_each(HostState::rank);
        placement
    }

    fn enter(&mut self, federate: usize, host: usize) {
        let wait: f64 = self.wait(federate, host);
        let state: &mut HostState = &mut self.hosts[host];
        state.work += self.work[federate];
        state.all.insert(ranked(self.work[federate], federate));
        if self.situation.federates[federate].home != host {
            state.guests.insert(ranked(wait, federate));
        }
        self.place[federate] = host;
    }

    /// Moves a federate in the placement.
    pub fn shift(&mut self, federate: usize, to: usize) {
        let from: usize = self.place[federate];
        let key: Ranked = ranked(self.work[federate], federate);
        let guest: Ranked = ranked(self.wait(federate, from), federate);
        let Federate { memory, host, .. } = self.situation.federates[federate];
        let source: &mut HostState = &mut self.hosts[from];
        source.work = sane(source.work - self.work[federate]);
        source.all.remove(&key);
        source.guests.remove(&guest);
        // A federate keeps its memory at the source until its move is over, so none is freed there.
        if from != host {
            source.free_memory = source.free_memory.saturating_add(memory);
        }
        if source.movable.remove(&key) {
            self.hosts[to].movable.insert(key);
        }
        if to != host {
            self.hosts[to].free_memory = self.hosts[to].free_memory.saturating_sub(memory);
        }
        self.enter(federate, to);
        [from, to].into_iter().for_each(|host| self.hosts[host].rank());
    }

    /// Moves a federate in the placement for good, and gives the order.
    pub fn order(&mut self, federate: usize, to: usize, reason: String) -> Move {
        let from: usize = self.place[federate];
        self.pin(federate);
        self.shift(federate, to);
        Move { federate, from, to, reason }
    }

    /// Keeps a federate where it is for the rest of this cycle.
    pub fn pin(&mut self, federate: usize) {
        self.free[federate] = false;
        self.hosts[self.place[federate]].movable.remove(&ranked(self.work[federate], federate));
    }

    pub fn name(&self, host: usize) -> &'a str {
        &self.situation.hosts[host].name
    }

    pub fn fits(&self, federate: usize, to: usize) -> bool {
        let Federate { memory, host, .. } = self.situation.federates[federate];
        self.hosts[to].open && (to == host || memory <= self.hosts[to].free_memory)
    }

    fn link(&self, a: usize, b: usize) -> Link {
        match self.hosts[a].cluster == self.hosts[b].cluster {
            true => self.situation.network.within,
            false => self.situation.network.between,
        }
    }

    /// The part of each second in which a federate on this host would wait for its home.
    pub fn wait(&self, federate: usize, host: usize) -> f64 {
        let federate: &Federate = &self.situation.federates[federate];
        if host == federate.home {
            return 0.0;
        }
        // A measured round trip holds for any host that is as far from its home.
        let near = |host: usize| self.hosts[host].cluster == self.hosts[federate.home].cluster;
        let alike: bool = federate.host != federate.home && near(host) == near(federate.host);
        let measured: Option<f64> = federate.round_trip.filter(|_| alike);
        sane(federate.round_trips * measured.unwrap_or(self.link(host, federate.home).round_trip))
    }

    /// The seconds for which a federate stops, if it goes to this host from where it really is.
    pub fn pause(&self, federate: usize, to: usize) -> f64 {
        let Federate { pause, memory, host, .. } = self.situation.federates[federate];
        if to == host {
            return 0.0;
        }
        sane(pause) + sane(memory as f64 / self.link(host, to).bandwidth)
    }

    pub fn load(&self, host: usize) -> f64 {
        self.load_after(host, None, None)
    }

    /// A host's load, with its slowest guest's waiting, if one federate left and another came.
    pub fn load_after(&self, host: usize, leaving: Option<usize>, coming: Option<usize>) -> f64 {
        let state: &HostState = &self.hosts[host];
        let work = |federate: Option<usize>| federate.map_or(0.0, |index| self.work[index]);
        let wait: f64 = coming.map_or(0.0, |federate| self.wait(federate, host));
        state.load(work(leaving), work(coming)) + greatest(&state.guests, leaving).max(wait)
    }
}

fn greatest(set: &BTreeSet<Ranked>, leaving: Option<usize>) -> f64 {
    let staying: Option<&Ranked> = match set.last() {
        Some((_, index)) if Some(*index) == leaving => set.iter().nth_back(1),
        last => last,
    };
    staying.map_or(0.0, amount)
}
