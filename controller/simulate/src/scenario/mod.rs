//! A scenario that has been checked. Its parts refer to each other by index.

mod check;
mod cluster;
mod federations;
mod file;
mod names;
mod numbers;
mod workload;

use std::path::Path;
use std::sync::Arc;

use paceline_decide::Balance;
use paceline_forecast::Model;
use paceline_text::{MOST_TOML, VersionError, check_version, line_of, plain};

pub(crate) use cluster::{GIGABIT, GIGABIT_LATENCY};
pub(crate) use file::{Messages, Strategy};
pub(crate) use names::Names;
pub(crate) use numbers::{LONGEST, Schedule};

use crate::random::Distribution;
use crate::routes::Routes;

/// The version of the format that this release reads and writes.
pub(crate) const VERSION: u32 = 1;
pub(crate) const MOST_NODES: u32 = 4096;
pub(crate) const MOST_FEDERATES: u32 = 200_000;
pub(crate) const MOST_SEEDS: u32 = 10_000;

/// The seconds for which a move stops a federate besides sending its memory, unless a scenario says.
pub(crate) const PAUSE: f64 = 0.02;

/// The passive resource that every node has, and that federates hold too.
pub(crate) const MEMORY: usize = 0;

/// A modelled cluster and its work.
#[derive(Debug)]
pub struct Scenario {
    /// The first seed.
    pub seed: u64,
    /// How many runs, with consecutive seeds, make one result.
    pub seeds: u32,
    /// The forecaster of a run that names none.
    pub forecast: Model,
    /// The policy of a run that names none.
    pub policy: Balance,
    /// The seconds that statistics leave out.
    pub warm_up: f64,
    pub(crate) end: f64,
    pub(crate) report: f64,
    pub(crate) header: f64,
    pub(crate) control: f64,
    /// CPU seconds at speed 1 for each round trip of a guest, at each end.
    pub(crate) call: f64,
    pub(crate) cycle: f64,
    pub(crate) prepare: f64,
    pub(crate) pause: f64,
    pub(crate) organisations: Vec<String>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) lines: Vec<Line>,
    pub(crate) routes: Routes,
    pub(crate) loads: Vec<Load>,
    pub(crate) tasks: Vec<TaskType>,
    /// By node.
    pub(crate) agents: Vec<Option<Agent>>,
    pub(crate) federations: Vec<Federation>,
    pub(crate) federates: Vec<Federate>,
}

/// When each load pattern of a node begins.
pub(crate) type Phases = Arc<[(f64, Option<usize>)]>;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub name: String,
    pub organisation: usize,
    pub cores: f64,
    pub speed: f64,
    /// By resource, and 0 for one that it lacks.
    pub active: Arc<[f64]>,
    pub passive: Arc<[f64]>,
    /// CPU seconds at speed 1 for each byte.
    pub pack: f64,
    pub route: f64,
    pub phases: Phases,
    pub programs: Arc<Schedule>,
    pub taken: Arc<Schedule>,
}

#[derive(Debug)]
pub(crate) struct Line {
    pub name: String,
    /// In rising order.
    pub nodes: Vec<usize>,
    /// That of the first node that the file names.
    pub organisation: usize,
    pub bandwidth: f64,
    pub latency: f64,
    /// Whether each node has the bandwidth to itself.
    pub switched: bool,
}

#[derive(Debug)]
pub(crate) struct Load {
    pub arrival: Distribution,
    /// Task types, each with the chance of it or an earlier one.
    pub tasks: Vec<(usize, f64)>,
}

#[derive(Debug)]
pub(crate) struct TaskType {
    pub name: String,
    pub duration: Distribution,
    pub deadline: Option<Distribution>,
    pub size: Distribution,
    /// The speed of the core on which it takes its duration.
    pub cpu: Distribution,
    pub active: Vec<(usize, Distribution)>,
    pub passive: Vec<(usize, Distribution)>,
    pub messages: Option<Messages>,
}

#[derive(Clone, Debug)]
pub(crate) struct Agent {
    pub strategy: Strategy,
    pub threshold: usize,
    pub hops: u32,
    /// In rising order. The agent's own node may be among them.
    pub peers: Arc<[usize]>,
}

#[derive(Debug)]
pub(crate) struct Federation {
    pub name: String,
    pub steps: u32,
    pub start: f64,
    pub sync: f64,
    pub members: std::ops::Range<usize>,
}

#[derive(Debug)]
pub(crate) struct Federate {
    pub name: String,
    pub federation: usize,
    pub home: usize,
    pub cost: Cost,
    pub memory: f64,
    pub round_trips: f64,
    pub movable: bool,
}

/// The CPU seconds of one step, at speed 1.
#[derive(Clone, Debug)]
pub(crate) enum Cost {
    /// Drawn at the start, and again whenever `switch` seconds have passed.
    Drawn {
        cost: Distribution,
        switch: Option<Distribution>,
    },
    ByStep(Arc<Schedule>),
}

impl Scenario {
    /// Reads and checks a file. The error begins with its name.
    pub fn read(path: &Path) -> Result<Self, String> {
        let text = paceline_text::read(path, MOST_TOML).map_err(|error| error.to_string());
        text.and_then(|text| Self::parse(&text))
            .map_err(|error| format!("{}: {error}", path.display()))
    }

    /// Checks a scenario's text. The error begins with the line.
    pub fn parse(text: &str) -> Result<Self, String> {
        let versioned: file::Versioned = paceline_text::from_toml(text)?;
        let wrong = versioned.version.and_then(|version| {
            check_version(version.get_ref(), VERSION).err().map(|error| (version, error))
        });
        let checked: Result<Self, names::Fault> = match wrong {
            Some((version, VersionError::Other { found, .. })) => names::fault(
                &version,
                format!(
                    "the scenario is version {found} and this release reads version {VERSION}; \
                     use a release of Paceline that knows it"
                ),
            ),
            Some((version, error)) => names::fault(&version, error.to_string()),
            None => check::scenario(&paceline_text::from_toml(text)?),
        };
        checked.map_err(|fault| match fault.offset {
            Some(offset) => format!("line {}: {}", line_of(text, offset), plain(&fault.message)),
            None => plain(&fault.message),
        })
    }

    /// The seed of each run.
    pub fn each_seed(&self) -> impl Iterator<Item = u64> + use<> {
        let first: u64 = self.seed;
        (0..u64::from(self.seeds)).map(move |offset| first.wrapping_add(offset))
    }
}
