//! Watches a movable federate for behaviour that a move would upset: how it paces itself, whom it
//! talks to, and which files it keeps open.

mod caller;
mod network;
mod observed;
mod report;
mod rti_calls;
mod time;

pub use network::{check_viewers, continue_contacts, note_home};
pub use observed::is_watching;
pub use report::{describe, outputs, risks};
pub use rti_calls::{RtiCall, during};
pub use time::{continue_waits, nanos_of, note_deadline, note_reading, note_sleep};
