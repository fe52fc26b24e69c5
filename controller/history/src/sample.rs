//! The state of a cluster at one moment. A figure that is not known is `None`.

use serde::{Deserialize, Serialize};

/// The whole cluster, as one controller saw it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// Seconds since 1970.
    pub at: f64,
    /// Every controller that answered, and every other on which a federate depends, by name.
    pub hosts: Vec<Host>,
    /// Every joined federate that has the shim, by federation and then by name.
    pub federates: Vec<Federate>,
    /// Each federation that has stopped advancing.
    pub stalls: Vec<Stall>,
}

/// One host.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Host {
    /// Its name.
    pub name: String,
    /// Its cluster's.
    pub cluster: String,
    /// The part of each second that it needs for useful work.
    pub load: Option<f64>,
    /// That load 1, 3 and 5 cycles ahead.
    pub forecast: Option<[f64; 3]>,
    /// The cores that its federates may use.
    pub cores: u32,
    /// Those that other programs leave free.
    pub capacity: f64,
    /// How fast one core is. Only the ratios between hosts mean anything.
    pub speed: f64,
    /// How shares of CPU are applied: `cgroup v2`, `cgroup v1` or `shim`. `None` without pacing.
    pub shares: Option<String>,
    /// Whether it plans for its cluster.
    pub planner: bool,
    /// Whether it has been drained.
    pub drained: bool,
    /// False for a member that has stopped answering while a federate still depends on it. Only
    /// its name and, if it was ever heard, its cluster are then known.
    #[serde(default = "answered")]
    pub reachable: bool,
    /// That it reaches none of its peers, and the likely cause.
    pub isolation: Option<String>,
}

/// A sample without `reachable` lists only the hosts that answered.
fn answered() -> bool {
    true
}

impl Default for Host {
    fn default() -> Self {
        Self {
            name: String::new(),
            cluster: String::new(),
            load: None,
            forecast: None,
            cores: 0,
            capacity: 0.0,
            speed: 0.0,
            shares: None,
            planner: false,
            drained: false,
            reachable: true,
            isolation: None,
        }
    }
}

/// One federate. Its rates are those of the last cycle.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Federate {
    /// As it joined. It need not be unique, but `home` and `pid` with it are.
    pub name: String,
    /// As it named it.
    pub federation: String,
    /// Where it computes.
    pub host: String,
    /// Where it was started.
    pub home: String,
    /// Its process there.
    pub pid: u32,
    /// How far it has computed.
    pub time: Option<f64>,
    /// Simulation time per wall second.
    pub speed: Option<f64>,
    /// CPU seconds, on its host, per unit of simulation time.
    pub cost: Option<f64>,
    /// Simulation time ahead of the federation's slowest regulating member.
    pub lead: Option<f64>,
    /// The part of its compute that was not rolled back.
    pub efficiency: Option<f64>,
    /// Its CPU seconds so far, without polling and what was rolled back.
    pub useful_cpu: f64,
    /// How often it has rolled back.
    pub rollbacks: u64,
    /// How often it has moved.
    pub migrations: u64,
    /// Whether others are waiting for it.
    pub blocking: bool,
    /// Why it cannot move, if a reason is known.
    pub obstacle: Option<String>,
    /// The carrier that a move would use, if it can move.
    pub carrier: Option<String>,
    /// The cores that pacing allots it.
    pub share: Option<f64>,
    /// Where its wall time went.
    pub split: Option<Split>,
    /// What it is doing.
    pub activity: Activity,
    /// The bytes of memory that a move would carry.
    pub memory: u64,
    /// Time advances so far.
    pub steps: u64,
    /// Calls so far that a guest has to wait for, whether it is one or not.
    pub round_trips: u64,
    /// The seconds that one of them takes, for a guest.
    pub round_trip: Option<f64>,
    /// Why a move may change what it does, so that the planner leaves it alone.
    pub warning: Option<String>,
    /// The lookahead that it last asked for, while it regulates.
    pub lookahead: Option<f64>,
    /// Whether its time limits how far others may advance.
    pub regulating: Option<bool>,
    /// Whether others' time limits how far it may advance.
    pub constrained: Option<bool>,
}

impl Federate {
    /// Whether it computes on this host or has its home there.
    pub fn depends_on(&self, host: &str) -> bool {
        self.host == host || self.home == host
    }
}

/// Parts of a federate's wall time. They add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Split {
    /// Work that was kept.
    pub useful: f64,
    /// Work that was rolled back, and rolling it back.
    pub rolled_back: f64,
    /// Inside RTI calls other than `tick`.
    pub rti: f64,
    /// Polling, blocked, asleep or waiting for a CPU.
    pub waiting: f64,
}

/// What a federate is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Activity {
    /// Its own work.
    #[default]
    Computing,
    /// It ticks while it waits for a time advance.
    Waiting,
    /// A signal or a debugger has stopped it.
    Stopped,
    /// It neither computes nor calls the RTI.
    NotTicking,
    /// It has ended, and is in no sample. In a [`Stall`], it did so without resigning.
    Gone,
    /// Its host or its home has stopped answering, and nothing shows that it runs on.
    Unreachable,
}

/// A federation that has stopped advancing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stall {
    /// Its name.
    pub federation: String,
    /// The federate that the others wait for. `None` for a member without the shim or, if
    /// `activity` is [`Activity::Unreachable`], for something unknown on an unreachable host.
    pub federate: Option<String>,
    /// What that one is doing, if it has the shim.
    pub activity: Option<Activity>,
    /// How long they have waited.
    pub seconds: f64,
}
