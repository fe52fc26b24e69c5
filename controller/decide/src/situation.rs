//! What a planner is told, and what it answers.

use crate::numbers::median;

/// All hosts and federates, of every cluster, as last reported.
#[derive(Clone, Debug, Default)]
pub struct Situation {
    /// The seconds from one plan to the next.
    pub cycle: f64,
    /// In any order, which may change from one cycle to the next.
    pub hosts: Vec<Host>,
    /// Likewise. One whose host or home is not among the hosts is left out.
    pub federates: Vec<Federate>,
    /// What lies between the hosts.
    pub network: Network,
}

impl Situation {
    /// Sets each link's round trip to the median that guests have measured on it, if any have.
    /// Otherwise another federate would seem to make a better guest than the present one.
    pub fn learn_round_trips(&mut self) {
        let mut measured: [Vec<f64>; 2] = Default::default();
        for (_, Federate { host, home, round_trip, .. }) in known(self) {
            let between: bool = self.hosts[*host].cluster != self.hosts[*home].cluster;
            measured[usize::from(between)].extend(round_trip.filter(|_| host != home));
        }
        let links: [&mut Link; 2] = [&mut self.network.within, &mut self.network.between];
        for (link, times) in links.into_iter().zip(measured).filter(|(_, it)| !it.is_empty()) {
            link.round_trip = median(times);
        }
    }
}

/// A host.
#[derive(Clone, Debug)]
pub struct Host {
    /// Unique among all clusters.
    pub name: String,
    /// The name of its cluster.
    pub cluster: String,
    /// The cores that its federates may use.
    pub cores: f64,
    /// The cores that other programs leave free: [`Reading::capacity`](crate::Reading::capacity).
    pub capacity: f64,
    /// The measured speed of one core, in any unit that all hosts share.
    pub speed: f64,
    /// How many of its federates were waiting for a CPU, on average, if that is known.
    pub queue: Option<f64>,
    /// Its load 1, 3 and 5 cycles ahead. Until it has a forecast, it is left out of balancing.
    pub forecast: Option<[f64; 3]>,
    /// In bytes.
    pub free_memory: u64,
    /// Whether federates can come.
    pub open: bool,
    /// Whether a user wants no computing on it.
    pub drained: bool,
}

impl Host {
    /// An idle, open host of speed 1, with no limit on memory.
    pub fn idle(name: &str, cluster: &str, cores: f64) -> Self {
        Self {
            name: name.into(),
            cluster: cluster.into(),
            cores,
            capacity: cores,
            speed: 1.0,
            queue: None,
            forecast: Some([0.0; 3]),
            free_memory: u64::MAX,
            open: true,
            drained: false,
        }
    }
}

/// A federate.
#[derive(Clone, Debug, Default)]
pub struct Federate {
    /// Unique, and the same in every cycle, wherever it computes.
    pub id: u64,
    /// For the reasons that users read.
    pub name: String,
    /// Federates with the same number here keep pace with each other.
    pub federation: u64,
    /// Where it computes, as an index into [`Situation::hosts`].
    pub host: usize,
    /// Where it is joined to the RTI, likewise.
    pub home: usize,
    /// The cores of its host that its useful work takes at its present speed.
    pub demand: f64,
    /// Whether it may move.
    pub movable: bool,
    /// The bytes that it needs on a destination, and that a move sends.
    pub memory: u64,
    /// The seconds for which a move stops it, besides sending its memory.
    pub pause: f64,
    /// The calls a second, at its present speed, that wait for its home when it is a guest.
    pub round_trips: f64,
    /// The measured seconds of one such call from where it is now, if it is a guest.
    pub round_trip: Option<f64>,
}

/// The links between hosts.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// Between two hosts of a cluster.
    pub within: Link,
    /// Between hosts of two clusters.
    pub between: Link,
}

/// The way from one host to another.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// In seconds.
    pub round_trip: f64,
    /// In bytes a second.
    pub bandwidth: f64,
}

impl Default for Network {
    /// Gigabit Ethernet within a cluster, and a tenth of that between clusters.
    fn default() -> Self {
        Self {
            within: Link { round_trip: 0.0002, bandwidth: 125e6 },
            between: Link { round_trip: 0.002, bandwidth: 12.5e6 },
        }
    }
}

/// A move, by indices into the [`Situation`] that it was planned for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Move {
    /// Which federate.
    pub federate: usize,
    /// The source.
    pub from: usize,
    /// The destination.
    pub to: usize,
    /// Why, for users. It holds hosts' names as they were given, so escape it for a terminal.
    pub reason: String,
}

/// The federates whose host and home are known, with their indices.
pub(crate) fn known(situation: &Situation) -> impl Iterator<Item = (usize, &Federate)> {
    let federates = situation.federates.iter().enumerate();
    federates.filter(|(_, federate)| federate.host.max(federate.home) < situation.hosts.len())
}
