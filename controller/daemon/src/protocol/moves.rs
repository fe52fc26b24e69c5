//! What the requests about moves carry.

use paceline_link::failure::MoveError;
use paceline_text::plain;
use serde::{Deserialize, Serialize};
use tracing::Span;

/// Who has asked for a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Requester {
    /// A user, by the federate's name. Only such a move goes ahead in spite of a warning.
    User,
    Planner,
    /// `paceline drain`.
    Drain,
}

/// Names a move to every controller that has a part in it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveLabel {
    pub id: u64,
    pub federate: String,
    pub from: String,
    pub to: String,
}

impl MoveLabel {
    /// The span in which a controller logs its part.
    pub fn span(&self) -> Span {
        tracing::debug_span!(
            parent: None,
            "move",
            id = %format_args!("{:016x}", self.id),
            federate = %plain(&self.federate),
            from = %plain(&self.from),
            to = %plain(&self.to),
        )
    }
}

/// How a move ended that was to be cancelled.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Cancellation {
    /// The home gave the move up.
    InTime {
        /// Where the federate stays.
        host: String,
    },
    /// The move failed by itself.
    Needless {
        /// Where the federate stays.
        host: String,
        /// Why it does.
        error: MoveError,
    },
    /// The home had committed.
    TooLate {
        /// Where the federate has gone.
        host: String,
    },
}

/// What came of draining a host.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drained {
    /// Each federate that has left, and where it went.
    pub moved: Vec<(String, String)>,
    /// Each one that is still there, and why.
    pub stranded: Vec<(String, String)>,
    /// How many federates compute elsewhere but still reach their RTI through this host.
    pub homes: usize,
}
