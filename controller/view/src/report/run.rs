//! One run of one federation, folded from its samples.

use std::collections::{BTreeMap, HashMap, VecDeque};

use paceline_history::{Federate, Host, Sample, Stall};

use super::series::{BUCKETS, Mean, Series, usable};
use super::tallies::{Moves, Stalls, Wait};
use crate::words;

pub const MOST_MEMBERS: usize = 2000;
const MOST_HOSTS: usize = 256;

/// How many cycles ahead a host's three forecasts look.
const HORIZONS: [usize; 3] = [1, 3, 5];

#[derive(Default)]
pub struct Member {
    /// Its first record, with its latest host, time, steps and rollbacks.
    pub last: Federate,
    pub time: Series,
    pub lead: Series,
    pub share: Series,
    /// Its host at the end of each bucket.
    pub places: Vec<Option<u16>>,
    pub split: [Mean; 4],
    /// The load of whichever host it was on.
    pub load: Mean,
    /// In how many samples others waited for it.
    pub blocking: u64,
    /// Its rollbacks before the first sample that was read.
    earlier_rollbacks: u64,
}

impl Member {
    pub fn rollbacks(&self) -> u64 {
        self.last.rollbacks.saturating_sub(self.earlier_rollbacks)
    }

    pub fn parts(&self) -> Option<[f64; 4]> {
        parts(self.split)
    }
}

pub fn parts(means: [Mean; 4]) -> Option<[f64; 4]> {
    let [useful, rolled_back, rti, waiting] = means.map(Mean::get);
    Some([useful?, rolled_back?, rti?, waiting?])
}

#[derive(Default)]
pub struct Machine {
    pub name: String,
    pub load: Series,
    /// What had been forecast for that moment, one cycle before.
    pub forecast: Series,
    /// The absolute error at each horizon.
    pub errors: [Mean; 3],
    pub shares: Option<String>,
    latest_load: Option<f64>,
    /// The newest first.
    forecasts: VecDeque<Option<[f64; 3]>>,
}

impl Machine {
    fn add(&mut self, bucket: usize, host: Option<&Host>) {
        self.latest_load = host.and_then(|host| host.load);
        self.load.add(bucket, self.latest_load);
        let made = |step: usize| Some((*self.forecasts.get(HORIZONS[step] - 1)?)?[step]);
        self.forecast.add(bucket, made(0));
        for (step, error) in self.errors.iter_mut().enumerate() {
            error.add(made(step).zip(self.latest_load).map(|(made, load)| (made - load).abs()));
        }
        self.forecasts.push_front(host.and_then(|host| host.forecast));
        self.forecasts.truncate(HORIZONS[2]);
        if let Some(way) = host.and_then(|host| host.shares.as_ref()) {
            self.shares.get_or_insert_with(|| way.clone());
        }
    }
}

#[derive(Default)]
pub struct Run {
    pub federation: String,
    pub start: f64,
    pub end: f64,
    pub samples: u64,
    /// Seconds since the start, at which each bucket is drawn.
    pub clock: Series,
    /// The simulation time of the slowest regulating member.
    floor: Series,
    /// The part of each bucket's samples that had a stall.
    pub stalled: Series,
    pub members: Vec<Member>,
    /// Whether it had more than [`MOST_MEMBERS`].
    pub overflowed: bool,
    pub machines: Vec<Machine>,
    pub stalls: Stalls,
    pub moves: Moves,
    /// A bucket's seconds.
    width: f64,
    /// Whether totals from before the first sample belong to a part that was not asked for.
    cut: bool,
    by_pid: HashMap<u32, Vec<usize>>,
    by_host: BTreeMap<String, usize>,
}

impl Run {
    pub fn new(federation: &str, start: f64, cut: bool) -> Self {
        let federation = federation.to_owned();
        Self { federation, start, end: start, width: 1.0 / 64.0, cut, ..Self::default() }
    }

    pub fn seconds(&self) -> f64 {
        self.end - self.start
    }

    fn find(&self, federate: &Federate) -> Option<usize> {
        let mut known = self.by_pid.get(&federate.pid)?.iter().copied();
        known.find(|place| crate::same(&self.members[*place].last, federate))
    }

    /// Whether any of these is a member that has carried on, rather than joined anew.
    pub fn goes_on_in(&self, federates: &[&Federate]) -> bool {
        let carried_on = |it: &&Federate| {
            self.find(it).is_some_and(|place| it.steps >= self.members[place].last.steps)
        };
        self.overflowed || federates.iter().any(carried_on)
    }

    pub fn add(&mut self, sample: &Sample, federates: &[&Federate]) {
        self.end = self.end.max(sample.at);
        while self.seconds() / self.width >= BUCKETS as f64 {
            self.halve();
        }
        let bucket = (self.seconds() / self.width) as usize;
        self.clock.add(bucket, self.seconds());
        let hosts: HashMap<&str, &Host> = sample.hosts.iter().map(|it| (&*it.name, it)).collect();
        // Idle hosts count too: one that stays empty beside a full one is worth seeing.
        for host in &sample.hosts {
            self.machine(&host.name);
        }
        self.machines.iter_mut().for_each(|it| it.add(bucket, hosts.get(&*it.name).copied()));
        federates.iter().for_each(|federate| self.member(bucket, federate));
        let slowest = |counts: fn(&Federate) -> bool| {
            federates
                .iter()
                .filter(|it| counts(it))
                .filter_map(|it| usable(it.time))
                .reduce(f64::min)
        };
        let floor = slowest(|it| it.regulating != Some(false)).or_else(|| slowest(|_| true));
        self.floor.add(bucket, floor);
        let stall: Option<&Stall> =
            sample.stalls.iter().find(|it| it.federation == self.federation);
        self.stalled.add(bucket, f64::from(stall.is_some()));
        let wait = stall.map(|stall| Wait {
            seconds: stall.seconds,
            awaited: words::awaited(stall, &words::silent_hosts(stall, sample), "was"),
        });
        self.stalls.add(sample.at, wait);
        self.samples += 1;
    }

    fn machine(&mut self, name: &str) -> Option<usize> {
        if let Some(place) = self.by_host.get(name) {
            return Some(*place);
        }
        (self.machines.len() < MOST_HOSTS).then(|| {
            self.by_host.insert(name.to_owned(), self.machines.len());
            self.machines.push(Machine { name: name.to_owned(), ..Machine::default() });
            self.machines.len() - 1
        })
    }

    fn member(&mut self, bucket: usize, federate: &Federate) {
        let place: usize = match self.find(federate) {
            Some(place) => place,
            None if self.members.len() == MOST_MEMBERS => return self.overflowed = true,
            None => {
                self.by_pid.entry(federate.pid).or_default().push(self.members.len());
                let earlier_rollbacks: u64 = federate.rollbacks * u64::from(self.cut);
                let last = Federate { time: None, ..federate.clone() };
                self.members.push(Member { last, earlier_rollbacks, ..Member::default() });
                self.members.len() - 1
            }
        };
        let host: Option<usize> = self.machine(&federate.host);
        let member: &mut Member = &mut self.members[place];
        member.time.add(bucket, federate.time);
        member.lead.add(bucket, federate.lead);
        member.share.add(bucket, federate.share);
        member.places.resize(bucket + 1, None);
        member.places[bucket] = host.map(|host| host as u16);
        member.load.add(host.and_then(|host| self.machines[host].latest_load));
        let parts = federate.split.into_iter().flat_map(crate::parts);
        member.split.iter_mut().zip(parts).for_each(|(mean, part)| mean.add(part));
        member.blocking += u64::from(federate.blocking);
        member.last.host.clone_from(&federate.host);
        member.last.time = usable(federate.time).or(member.last.time);
        member.last.steps = federate.steps;
        member.last.rollbacks = federate.rollbacks;
    }

    fn halve(&mut self) {
        self.width *= 2.0;
        [&mut self.clock, &mut self.floor, &mut self.stalled].into_iter().for_each(Series::halve);
        for Machine { load, forecast, .. } in &mut self.machines {
            [load, forecast].into_iter().for_each(Series::halve);
        }
        for Member { time, lead, share, places, .. } in &mut self.members {
            [time, lead, share].into_iter().for_each(Series::halve);
            *places = places.chunks(2).map(|two| two.iter().rev().find_map(|it| *it)).collect();
        }
    }

    /// Ends it, and puts the members that matter most first.
    pub fn finish(&mut self) {
        self.stalls.add(self.end, None);
        self.by_pid.clear();
        let part = |it: &Member, part: usize| it.split[part].get().unwrap_or(0.0);
        let work = |it: &Member| part(it, 0) + part(it, 1);
        self.members.sort_by(|a, b| b.blocking.cmp(&a.blocking).then(work(b).total_cmp(&work(a))));
        let mut names: HashMap<String, usize> = HashMap::new();
        self.members.iter().for_each(|it| *names.entry(it.last.name.clone()).or_default() += 1);
        for Member { last, .. } in self.members.iter_mut().filter(|it| names[&it.last.name] > 1) {
            last.name = format!("{} ({}:{})", last.name, last.home, last.pid);
        }
    }

    /// Simulation time per wall second of the slowest member, between two moments.
    pub fn speed(&self, from: f64, to: f64) -> Option<f64> {
        let points = self.floor.points().filter_map(|(at, time)| Some((self.clock.get(at)?, time)));
        let mut points = points.filter(|(at, _)| (from..=to).contains(&(self.start + at)));
        let first: (f64, f64) = points.next()?;
        let last: (f64, f64) = points.next_back()?;
        usable((last.1 - first.1) / (last.0 - first.0))
    }
}
