//! Decisions and moves.

use serde::{Deserialize, Serialize};

/// Something that was decided about a federate, or done to it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// Seconds since 1970.
    pub at: f64,
    /// Its name.
    pub federate: String,
    /// Its federation's.
    pub federation: String,
    /// The host on which it computed.
    pub from: String,
    /// The host that was chosen for it.
    pub to: String,
    /// Why, in words.
    pub reason: String,
    /// What came of it.
    pub outcome: Outcome,
}

/// What came of a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Nothing, because the planner only advises.
    Advised,
    /// The federate moved.
    Moved {
        /// How long it stood still.
        pause_ms: f64,
        /// The size of the state that travelled meanwhile.
        bytes: u64,
        /// `image` or `callbacks`.
        carrier: String,
    },
    /// It stayed where it was.
    Refused {
        /// Why, in words.
        cause: String,
    },
}
