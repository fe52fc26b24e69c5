//! Decides how CPU is shared out and where federates run. Pure: no clock, file or socket.
//!
//! Once a cycle, each host passes what it measured through its [`Gauge`] to its forecaster. Each
//! cluster's [`Planner`] then looks at the [`Situation`] of all hosts and answers with moves.

mod auto;
mod board;
mod drain;
mod gauge;
mod load;
mod planner;
mod published;
mod recent;
pub mod shares;
mod situation;

pub use drain::{Drain, Stranded, drain};
pub use gauge::{Gauge, Reading, Sample};
pub use planner::{Balance, Planner};
pub use published::{Parameters, Threshold};
pub use situation::{Federate, Host, Link, Move, Network, Situation};
