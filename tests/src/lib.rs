//! Builds federates and starts RTIs for the tests and the benchmarks.

#![deny(unsafe_code)]

mod cases;
mod compile;
mod examples;
mod machines;
mod sample;
mod skipping;
#[allow(unsafe_code)]
pub mod system;
mod tripwire;
mod vendor;

pub use cases::{Case, Outcome, TwoHosts, give_own_disks};
pub use compile::{Compiler, repository};
pub use examples::{Examples, Member};
pub use machines::{Machine, Network, can_make_namespaces};
pub use paceline_stage::{Account, Ended, Host, Process, Rti, Stage, wait_for};
pub use sample::{Choice, Sample};
pub use skipping::{skip, skip_outside_ci};
pub use tripwire::{Release, Tripwire};
pub use vendor::Vendor;
