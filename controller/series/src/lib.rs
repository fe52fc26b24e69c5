//! Reads load series from users' files and recorded history, and compares forecasters on them.

#![forbid(unsafe_code)]

mod cell;
mod column;
pub mod command;
mod compare;
mod layout;
mod recorded;
mod rows;
mod series;
mod source;
mod sysstat;
mod vmstat;

pub use compare::{Comparison, Score, WARM_UP, errors, forecasts, geometric_mean};
pub use series::Series;
pub use source::Source;

/// The largest text file.
pub const MOST_BYTES: usize = 32 << 20;

/// The most rows of a file, or cycles of a history.
pub const MOST_ROWS: usize = 1_000_000;

/// The most columns of a file.
pub const MOST_COLUMNS: usize = 1_000;

/// The most series of a `sar` or `mpstat` report, which has one for each figure of each CPU or device.
const MOST_SERIES: usize = 100_000;

/// The most samples of all the hosts of a history.
const MOST_RECORDED: usize = 32_000_000;
