//! A scenario as it is written, before its names are looked up. docs/simulator.md explains each key.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::{Spanned, Value};

use super::constants::{MOST_FEDERATES, MOST_NODES, MOST_SEEDS};
use super::numbers::{Amount, Count, Interval, Period, Rate, Schedule, Seconds, Stock};
use crate::random::Distribution;

pub type Name = Spanned<String>;

/// Read first and alone, because a later version may have keys that this one would refuse.
#[derive(Deserialize)]
pub struct Versioned {
    pub version: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(rename = "version")]
    _version: Option<Value>,
    pub seed: Option<u64>,
    pub seeds: Option<Count<MOST_SEEDS>>,
    pub end: Option<Period>,
    pub warm_up: Option<Spanned<Seconds>>,
    pub report: Option<Period>,
    #[serde(default)]
    pub messages: Sizes,
    #[serde(default)]
    pub balance: Balance,
    #[serde(default)]
    pub node: Vec<Node>,
    #[serde(default)]
    pub line: Vec<Line>,
    #[serde(default)]
    pub load: Vec<Load>,
    #[serde(default)]
    pub task: Vec<Task>,
    #[serde(default)]
    pub agent: Vec<Spanned<Agent>>,
    #[serde(default)]
    pub federation: Vec<Federation>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sizes {
    pub header: Option<Amount>,
    pub control: Option<Amount>,
    pub call: Option<Seconds>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Balance {
    pub policy: Option<Name>,
    pub forecast: Option<Name>,
    pub cycle: Option<Period>,
    pub prepare: Option<Seconds>,
    pub pause: Option<Seconds>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Node {
    pub name: Name,
    pub count: Option<Count<MOST_NODES>>,
    pub organisation: Option<String>,
    pub cores: Option<Count<65_536>>,
    pub speed: Option<Rate>,
    pub memory: Option<Stock>,
    #[serde(default)]
    pub active: BTreeMap<Name, Rate>,
    #[serde(default)]
    pub passive: BTreeMap<Name, Stock>,
    pub pack: Option<Amount>,
    pub route: Option<Amount>,
    #[serde(default)]
    pub load: Vec<Spanned<Phase>>,
    #[serde(default)]
    pub programs: Schedule,
    #[serde(default)]
    pub taken: Schedule,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Phase {
    pub from: Option<Seconds>,
    pub pattern: Option<Name>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub name: Name,
    pub nodes: Vec<Name>,
    pub bandwidth: Rate,
    pub latency: Option<Seconds>,
    #[serde(default)]
    pub switched: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Load {
    pub name: Name,
    pub arrival: Interval,
    pub tasks: BTreeMap<Name, Amount>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Task {
    pub name: Name,
    pub duration: Distribution,
    pub deadline: Option<Distribution>,
    pub size: Option<Distribution>,
    #[serde(default)]
    pub needs: BTreeMap<Name, Distribution>,
    pub messages: Option<Messages>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Messages {
    pub every: Interval,
    pub size: Distribution,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Agent {
    pub kind: Strategy,
    pub nodes: Option<Spanned<Vec<Name>>>,
    pub peers: Option<Spanned<Vec<Name>>>,
    pub threshold: Option<u32>,
    pub hops: Option<Count<100>>,
}

/// Where an agent sends a task that its node should not take.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Strategy {
    /// To any peer.
    Random,
    /// To the peer that answers a poll with the fewest tasks.
    Shortest,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Federation {
    pub name: Name,
    pub steps: Count<1_000_000_000>,
    pub start: Option<Seconds>,
    pub sync: Option<Seconds>,
    #[serde(default)]
    pub federate: Vec<Federate>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Federate {
    pub name: Name,
    pub count: Option<Count<MOST_FEDERATES>>,
    pub on: Option<Spanned<Vec<Name>>>,
    pub cost: Option<Distribution>,
    pub switch: Option<Interval>,
    pub costs: Option<Schedule>,
    pub memory: Option<Amount>,
    pub round_trips: Option<Amount>,
    pub movable: Option<bool>,
}
