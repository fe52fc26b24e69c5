//! What a controller saw and did, and the store that keeps it.
//!
//! One type, [`Record`], feeds `status`, the live view, the report, export and what-if runs. Its
//! field names are the keys of `status --json`. Names in it are users' text, not yet escaped.

mod event;
mod reader;
mod sample;
mod segment;
mod store;
mod version_1;

pub use event::{Event, Outcome};
pub use reader::Reader;
pub use sample::{Activity, Federate, Host, Sample, Split, Stall};
pub use store::Store;

/// One entry of a history.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// The whole cluster at the end of a cycle.
    Sample(Sample),
    /// A decision or a move.
    Event(Event),
}
