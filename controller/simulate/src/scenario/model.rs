//! A scenario that has been checked.

use paceline_decide::Balance;
use paceline_forecast::Model;

use super::parts::{Agent, Federate, Federation, Line, Load, Node, TaskType};
use super::routes::{Hop, Routes};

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

impl Scenario {
    /// The seed of each run.
    pub fn each_seed(&self) -> impl Iterator<Item = u64> + use<> {
        let first: u64 = self.seed;
        (0..u64::from(self.seeds)).map(move |offset| first.wrapping_add(offset))
    }

    /// The next step of a path. `None` at the destination, or where no path leads there.
    pub(crate) fn hop(&self, from: usize, to: usize) -> Option<Hop> {
        self.routes.hop(&self.nodes, &self.lines, from, to)
    }

    /// The seconds that a message with this body takes when nothing is in its way.
    pub(crate) fn transit(&self, from: usize, to: usize, body: f64) -> f64 {
        let bytes: f64 = self.header + body;
        let mut here: usize = from;
        let mut seconds: f64 = 0.0;
        while let Some(hop) = self.hop(here, to) {
            let node: &Node = &self.nodes[here];
            let line: &Line = &self.lines[usize::from(hop.line)];
            let weight: f64 = if here == from { node.pack } else { node.route };
            seconds += bytes * weight / node.speed + bytes / line.bandwidth + line.latency;
            here = hop.node.into();
        }
        if from == to { 0.0 } else { seconds + bytes * self.nodes[to].pack / self.nodes[to].speed }
    }

    /// The seconds of one call from a guest to its home and back.
    pub(crate) fn round_trip(&self, guest: usize, home: usize) -> f64 {
        2.0 * self.transit(guest, home, self.control)
    }
}
