//! What a controller saw and did, and the store that keeps it.
//!
//! One type, [`Record`], feeds `status`, the live view, the report, export and what-if runs. Its
//! field names are the keys of `status --json`. Names in it are users' text, not yet escaped.

#![forbid(unsafe_code)]

mod event;
mod failure;
mod reader;
mod record;
mod sample;
mod segment;
mod store;
mod version_1;

pub use event::{Event, Outcome};
pub use failure::{Failure, FailureKind, Phase};
pub use reader::Reader;
pub use record::{Entry, Record};
pub use sample::{Activity, Federate, Host, Sample, Split, Stall};
pub use store::Store;
