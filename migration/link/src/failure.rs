//! Why a move failed, in a form that code can match on, from the shim to the planner.

use serde::{Deserialize, Serialize};

/// A step of a move. They come in this order, and a failure in any leaves the federate where it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Phase {
    /// The controllers find the federate, and the destination starts a supervisor.
    Admit,
    /// The home takes the order, and checks that the federate can move.
    Order,
    /// The destination starts a guest or a restorer, while the federate runs on.
    Prepare,
    /// With the `callbacks` carrier, the federate pauses and writes its save.
    Save,
    /// The save travels. Or the federate pauses, and its image is taken and sent.
    Transfer,
    /// The guest restores the state, and checks itself.
    Restore,
    /// The home makes the guest the current copy.
    Commit,
}

impl Phase {
    /// Its name in logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Admit => "admit",
            Self::Order => "order",
            Self::Prepare => "prepare",
            Self::Save => "save",
            Self::Transfer => "transfer",
            Self::Restore => "restore",
            Self::Commit => "commit",
        }
    }
}

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// The request names no federate or host, or several, or the host where the federate is.
    BadRequest,
    /// The federate is being moved already.
    Busy,
    /// The federate has ended.
    Ended,
    /// The federate has or does something that its carrier cannot move.
    Unsupported,
    /// The federate might behave differently afterwards, so only a user may move it.
    Warning,
    /// The federate's own start-up, save or restore failed, or did not repeat the original's.
    Federate,
    /// The destination does not take it, or cannot run it.
    Destination,
    /// A connection could not be made, or broke.
    Network,
    /// A step took longer than its limit.
    Timeout,
    /// A signal came for the federate.
    Interrupted,
    /// The move was cancelled.
    Cancelled,
    /// A system call failed, as on a full disk.
    System,
    /// A peer said something damaged or out of turn.
    Protocol,
}

impl Kind {
    /// Its name in logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::BadRequest => "bad_request",
            Self::Busy => "busy",
            Self::Ended => "ended",
            Self::Unsupported => "unsupported",
            Self::Warning => "warning",
            Self::Federate => "federate",
            Self::Destination => "destination",
            Self::Network => "network",
            Self::Timeout => "timeout",
            Self::Interrupted => "interrupted",
            Self::Cancelled => "cancelled",
            Self::System => "system",
            Self::Protocol => "protocol",
        }
    }

    /// A failure of this kind that may pass, so that another try can succeed.
    pub fn transient(self, reason: impl Into<String>) -> Failure {
        Failure { kind: self, transient: true, reason: reason.into() }
    }

    /// A failure of this kind that every other try would meet again, on any host.
    pub fn permanent(self, reason: impl Into<String>) -> Failure {
        Failure { kind: self, transient: false, reason: reason.into() }
    }
}

/// What stands in the way of a move, from code that need not know which phase the move is in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{reason}")]
pub struct Failure {
    /// What kind of thing it is.
    pub kind: Kind,
    /// Whether it may pass.
    pub transient: bool,
    /// The cause and its remedy, for a person. It calls the federate "it".
    pub reason: String,
}

impl Failure {
    /// The end of a move that met this in that phase.
    pub fn during(self, phase: Phase) -> MoveError {
        MoveError { phase, failure: self }
    }
}

/// A failed move.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{failure}")]
pub struct MoveError {
    /// How far it came.
    pub phase: Phase,
    /// What stopped it.
    pub failure: Failure,
}
