//! Runs example federations on this machine, for the demo, the tests and the benchmarks.
//!
//! Everything is a real process, started as a user would start it, and on loopback only.

#![forbid(unsafe_code)]

mod account;
mod process;
mod rti;
mod stage;

pub use account::Account;
pub use process::{Ended, Process, wait_for};
pub use rti::Rti;
pub use stage::{Host, Stage};
