//! The parts of a scenario that has been checked. They refer to each other by index.

use std::sync::Arc;

use super::file::{Messages, Strategy};
use super::numbers::Schedule;
use crate::random::Distribution;

/// The passive resource that every node has, and that federates hold too.
pub const MEMORY: usize = 0;

/// When each load pattern of a node begins.
pub type Phases = Arc<[(f64, Option<usize>)]>;

#[derive(Clone, Debug)]
pub struct Node {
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
pub struct Line {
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
pub struct Load {
    pub arrival: Distribution,
    /// Task types, each with the chance of it or an earlier one.
    pub tasks: Vec<(usize, f64)>,
}

#[derive(Debug)]
pub struct TaskType {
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
pub struct Agent {
    pub strategy: Strategy,
    pub threshold: usize,
    pub hops: u32,
    /// In rising order. The agent's own node may be among them.
    pub peers: Arc<[usize]>,
}

#[derive(Debug)]
pub struct Federation {
    pub name: String,
    pub steps: u32,
    pub start: f64,
    pub sync: f64,
    pub members: std::ops::Range<usize>,
}

#[derive(Debug)]
pub struct Federate {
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
pub enum Cost {
    /// Drawn at the start, and again whenever `switch` seconds have passed.
    Drawn {
        cost: Distribution,
        switch: Option<Distribution>,
    },
    ByStep(Arc<Schedule>),
}
