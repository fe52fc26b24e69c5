//! Scenarios: the file as it is written, its checks, and the model that a run works on.

mod check;
mod cluster;
mod constants;
mod federations;
mod file;
mod load;
mod model;
mod names;
mod numbers;
mod parts;
mod routes;
mod workload;

pub(crate) use cluster::{GIGABIT, GIGABIT_LATENCY};
pub(crate) use constants::{MOST_SEEDS, PAUSE, VERSION};
pub(crate) use file::Strategy;
pub use load::ScenarioError;
pub use model::Scenario;
pub(crate) use names::Names;
pub(crate) use numbers::LONGEST;
pub(crate) use parts::{Agent, Cost, Federate, Federation, Line, Load, MEMORY, Node, TaskType};
pub(crate) use routes::Hop;
