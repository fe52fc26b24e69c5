//! Gathers one run from a history, in a space that does not grow with its length.

use std::collections::BTreeMap;

use paceline_history::{Activity, Event, Federate, Host, Outcome, Sample};

/// The CPU seconds of a guest's round trip at each end, which a history does not have. This is what
/// they took on the benchmarks' machine.
pub const CALL: f64 = 70e-6;

/// Other programs never leave a federate less than this many cores.
pub const LEAST_CAPACITY: f64 = 0.05;

/// A series is thinned when it has this many points, to half of them.
const MOST_POINTS: usize = 64;

/// Points of running totals, evenly spaced but for the last.
#[derive(Clone, Default)]
pub struct Series {
    pub points: Vec<(f64, f64)>,
    added: u64,
    thinned: u32,
    /// Whether the last point is there only until another comes.
    passing: bool,
}

impl Series {
    fn add(&mut self, point: (f64, f64)) {
        if self.passing {
            self.points.pop();
        }
        if self.points.len() == MOST_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.thinned += 1;
        }
        self.passing = !self.added.is_multiple_of(1 << self.thinned);
        self.added += 1;
        self.points.push(point);
    }

    pub fn last(&self) -> (f64, f64) {
        self.points.last().copied().unwrap_or_default()
    }

    /// How fast the total grows, from each point on.
    pub fn slopes(&self) -> Vec<(f64, f64)> {
        let slope =
            |pair: &[(f64, f64)]| (pair[0].0, (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0));
        self.points.windows(2).map(slope).collect()
    }
}

pub struct Seen {
    /// As it was when it last made a step.
    pub last: Federate,
    /// The seconds into the recording at which it appeared.
    pub since: f64,
    /// Its CPU seconds at speed 1, by its steps.
    pub work: Series,
    /// The latest obstacle or warning that it has shown.
    reason: Option<String>,
    /// Whether its last sample had one.
    held: bool,
    /// How many more of its samples had one than had none.
    held_more: i64,
    useful: f64,
}

impl Seen {
    /// Why a planner would not move it: it had a reason at the end, or for most of the run.
    pub fn reason_to_stay(&self) -> Option<&str> {
        self.reason.as_deref().filter(|_| self.held || self.held_more > 0)
    }
}

/// Federation, home, process and name.
pub type Key = (String, String, u32, String);

#[derive(Default)]
pub struct Recording {
    /// Each as last seen, with the core seconds that other programs took by each time.
    pub hosts: BTreeMap<String, (Host, Series)>,
    pub federates: BTreeMap<Key, Seen>,
    /// By federation: the sum of the seconds between samples in which it ran and nothing moved, of
    /// those that computing and calls explain, and of its steps.
    pub pace: BTreeMap<String, [f64; 3]>,
    pub round_trips: Mean,
    pub pauses: Mean,
    pub moved_memory: Mean,
    pub samples: u64,
    pub seconds: f64,
    previous: Option<Sample>,
}

#[derive(Clone, Copy, Default)]
pub struct Mean(f64, f64);

impl Mean {
    fn add(&mut self, value: f64) {
        *self = Self(self.0 + sane(value), self.1 + 1.0);
    }

    pub fn get(self) -> Option<f64> {
        (self.1 > 0.0).then(|| self.0 / self.1)
    }
}

fn key(federate: &Federate) -> Key {
    (federate.federation.clone(), federate.home.clone(), federate.pid, federate.name.clone())
}

fn sane(value: f64) -> f64 {
    if value.is_finite() { value.clamp(0.0, 1e9) } else { 0.0 }
}

/// A host that has not measured its speed counts as ordinary.
pub fn speed(host: &Host) -> f64 {
    if sane(host.speed) > 0.0 { host.speed } else { 1.0 }
}

impl Recording {
    /// A sample that has none of the federates so far begins a new run.
    pub fn sample(&mut self, mut sample: Sample) {
        // What is shown of these is not measured.
        let whole = sample.hosts.iter().all(|host| host.reachable);
        sample.hosts.retain(|host| host.reachable);
        sample.federates.retain(|federate| federate.activity != Activity::Unreachable);
        if sample.federates.is_empty() {
            return;
        }
        if !sample.federates.iter().any(|federate| self.federates.contains_key(&key(federate))) {
            *self = Self::default();
        }
        let seconds: f64 = self.previous.as_ref().map_or(0.0, |before| sane(sample.at - before.at));
        self.samples += 1;
        self.seconds += seconds;
        for host in &sample.hosts {
            let (known, taken) = self.hosts.entry(host.name.clone()).or_default();
            let cores: f64 = sane(f64::from(host.cores) - host.capacity);
            if seconds > 0.0 || taken.points.is_empty() {
                taken.add((self.seconds, taken.last().1 + cores * seconds));
            }
            *known = host.clone();
        }
        sample.federates.iter().for_each(|federate| self.federate(federate));
        if let Some(before) = self.previous.take().filter(|_| whole) {
            self.explain(&before, &sample, seconds);
        }
        self.previous = Some(sample);
    }

    fn federate(&mut self, federate: &Federate) {
        let speed: f64 = self.hosts.get(&federate.host).map_or(1.0, |(host, _)| speed(host));
        let seen: &mut Seen = self.federates.entry(key(federate)).or_insert_with(|| {
            let mut work = Series::default();
            work.add((0.0, 0.0));
            Seen {
                last: federate.clone(),
                since: self.seconds,
                work,
                reason: None,
                held: false,
                held_more: 0,
                useful: 0.0,
            }
        });
        let reason = federate.obstacle.as_ref().or(federate.warning.as_ref());
        seen.held = reason.is_some();
        seen.held_more += if seen.held { 1 } else { -1 };
        seen.reason = reason.cloned().or(seen.reason.take());
        let (steps, work): (f64, f64) = seen.work.last();
        if federate.steps as f64 > steps {
            let useful: f64 = sane(federate.useful_cpu - seen.useful);
            seen.work.add((federate.steps as f64, work + useful * speed));
            seen.last = federate.clone();
            seen.useful = federate.useful_cpu;
        }
        federate.round_trip.into_iter().for_each(|seconds| self.round_trips.add(seconds));
    }

    /// Works out how long the model would take for what was done between two samples.
    fn explain(&mut self, before: &Sample, after: &Sample, seconds: f64) {
        let earlier: BTreeMap<Key, &Federate> =
            before.federates.iter().map(|it| (key(it), it)).collect();
        let mut homes: BTreeMap<&str, f64> = BTreeMap::new();
        after.federates.iter().for_each(|it| *homes.entry(&it.home).or_default() += 1.0);
        // How many share each core of a host at the start of a step.
        let crowd = |home: &str| {
            let cores: u32 = self.hosts.get(home).map_or(1, |(host, _)| host.cores.max(1));
            (homes[home] / f64::from(cores)).max(1.0)
        };
        let mut by_host: BTreeMap<&str, Vec<(f64, f64, &str)>> = BTreeMap::new();
        let mut steps: BTreeMap<&str, Mean> = BTreeMap::new();
        for now in after.federates.iter().filter(|federate| federate.steps > 0) {
            let still = |then: &&&Federate| then.migrations == now.migrations && then.steps > 0;
            let Some(then) = earlier.get(&key(now)).filter(still) else { return };
            let calls = now.round_trips.saturating_sub(then.round_trips) as f64;
            let served: f64 =
                if now.host == now.home { 0.0 } else { CALL * crowd(&now.home).midpoint(1.0) };
            let waited: f64 = calls * (sane(now.round_trip.unwrap_or(0.0)) + served);
            let cpu: f64 = sane(now.useful_cpu - then.useful_cpu);
            by_host.entry(&now.host).or_default().push((cpu, waited, &now.federation));
            steps
                .entry(&now.federation)
                .or_default()
                .add(now.steps.saturating_sub(then.steps) as f64);
        }
        let mut explained: BTreeMap<&str, f64> = BTreeMap::new();
        for host in &after.hosts {
            let mut jobs: Vec<(f64, f64, &str)> = by_host.remove(&*host.name).unwrap_or_default();
            jobs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut ended: f64 = 0.0;
            let mut given: f64 = 0.0;
            for (done, (cpu, waited, federation)) in jobs.iter().enumerate() {
                ended += (cpu - given)
                    * ((jobs.len() - done) as f64 / host.capacity.max(LEAST_CAPACITY)).max(1.0);
                given = *cpu;
                let longest: &mut f64 = explained.entry(federation).or_default();
                *longest = longest.max(ended + waited);
            }
        }
        // Federates that have ended stay in a few samples, and so does a federation that has stalled.
        for (federation, explained) in explained {
            let steps: f64 = steps[federation].get().unwrap_or(0.0);
            let stalled = after.stalls.iter().any(|stall| stall.federation == federation);
            if !stalled && before.federates.len() == after.federates.len() {
                let sums: &mut [f64; 3] = self.pace.entry(federation.to_owned()).or_default();
                *sums = [sums[0] + seconds, sums[1] + explained, sums[2] + steps];
            }
        }
    }

    pub fn event(&mut self, event: &Event) {
        let moved = |seen: &&Seen| {
            seen.last.name == event.federate && seen.last.federation == event.federation
        };
        if let Outcome::Moved { pause_ms, .. } = event.outcome
            && let Some(seen) = self.federates.values().find(moved)
        {
            self.moved_memory.add(seen.last.memory as f64);
            self.pauses.add(pause_ms / 1000.0);
        }
    }
}
