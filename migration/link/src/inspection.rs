//! What a federate finds out about itself before a move.

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::failure::Failure;

/// What the current copy of a federate finds out about itself.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inspection {
    /// Why its image cannot be taken.
    pub obstacle: Option<Failure>,
    /// What else speaks against a move.
    pub risks: Risks,
    /// The bytes of memory that it has written to.
    pub memory: u64,
    /// The sizes of the large mappings that seem to hold them, which a restorer makes ready.
    pub spans: Vec<u64>,
    /// The open files whose content its guest will need.
    pub open: Vec<OsString>,
}

/// What a federate's behaviour says against moving it. Each text is a reason and its remedy.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Risks {
    /// What may go wrong with either carrier.
    pub always: Option<String>,
    /// What may go wrong when a guest repeats its start-up.
    pub by_callbacks: Vec<String>,
    /// What surely would.
    pub against_callbacks: Option<Failure>,
}
