//! How a move failed. Variants are stored by position, so a new one comes last.

use serde::{Deserialize, Serialize};

/// What code can match on in a refused move. Its event has the cause in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    /// How far the move came.
    pub phase: Phase,
    /// What stopped it.
    pub kind: FailureKind,
    /// Whether another try might succeed.
    pub transient: bool,
}

/// A step of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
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

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FailureKind {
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
