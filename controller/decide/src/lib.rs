//! Decides how CPU is shared out and where federates run. Pure: no clock, file or socket.
//!
//! Once a cycle, each host passes what it measured through its [`Gauge`] to its forecaster. Each
//! cluster's [`Planner`] then looks at the [`Situation`] of all hosts and answers with moves.

#![forbid(unsafe_code)]

mod auto;
mod balance;
mod drain;
mod gauge;
mod load;
mod numbers;
mod placement;
mod planner;
mod published;
mod recent;
pub mod shares;
mod situation;

pub use balance::Balance;
pub use drain::{Drain, Stranded, drain};
pub use gauge::{Gauge, Reading, Sample};
pub use planner::{Failure, Planner};
pub use published::{Parameters, Threshold};
pub use situation::{Federate, Host, Link, Move, Network, Situation};
