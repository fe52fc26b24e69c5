//! The record that a shim shares with its controller: one small file, mapped by both.
//!
//! The federate holds a lock on the file through its mapping alone. So it keeps no descriptor that
//! it could close by mistake, and the lock ends exactly when the process does.

mod file;
mod folder;
mod layout;
mod section;

pub use file::Record;
pub use folder::RuntimeDir;
pub use layout::{Identity, Pace};
