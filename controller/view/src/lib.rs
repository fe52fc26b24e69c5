//! Shows a cluster to people and tools: the live view, the report, exports and metrics.
//!
//! All of them read the records of [`paceline_history`], and none knows how those were made.

#![forbid(unsafe_code)]

mod clock;
pub mod export;
pub mod metrics;
mod output;
pub mod report;
mod selection;
pub mod top;
pub mod words;

use paceline_history::{Federate, Split};

pub use selection::Selection;

/// What the parts of wall time are called, in the order of [`parts`].
const PARTS: [&str; 4] = ["useful", "rolled back", "RTI calls", "waiting"];

fn parts(split: Split) -> [f64; 4] {
    [split.useful, split.rolled_back, split.rti, split.waiting]
}

/// Whether two records are of one federate.
fn same(a: &Federate, b: &Federate) -> bool {
    a.pid == b.pid && a.name == b.name && a.home == b.home && a.federation == b.federation
}
