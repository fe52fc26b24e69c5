//! Builds federates and starts RTIs for the tests and the benchmarks.

mod compile;
mod vendor;

pub use compile::{Workshop, repository};
pub use paceline_stage::{Account, Ended, Host, Process, Rti, Stage, wait_for};
pub use vendor::Vendor;
