//! Builds federates and starts RTIs for the tests and the benchmarks.

mod compile;
mod examples;
mod sample;
mod vendor;

pub use compile::{Workshop, repository};
pub use examples::{Examples, Member};
pub use paceline_stage::{Account, Ended, Host, Process, Rti, Stage, wait_for};
pub use sample::{Choice, Sample};
pub use vendor::Vendor;
