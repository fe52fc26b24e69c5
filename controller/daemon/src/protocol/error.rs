//! Why a request has failed.

use std::fmt;
use std::net::SocketAddr;

use paceline_link::failure::{Failure, Kind, MoveError, Phase};
use serde::{Deserialize, Serialize};

/// What came on a controller's socket is no request of its release. This holds nothing but words,
/// so that any release can read it.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{0}")]
pub struct BadFrame(pub(crate) String);

/// Why a controller has not done what it was asked. Each variant's message explains its fields.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[allow(missing_docs)]
pub enum RequestError {
    #[error("no host is named {name}; the hosts are {}", hosts.join(", "))]
    UnknownHost { name: String, hosts: Vec<String> },
    #[error(
        "no such federate as {0} is running with the shim; `paceline status` lists those that are"
    )]
    UnknownFederate(String),
    #[error("{name} could be {}; choose with --federation or --pid", choices.join(", or "))]
    AmbiguousFederate { name: String, choices: Vec<String> },
    #[error("two controllers are named {0}; restart one with another --name")]
    DuplicateHost(String),
    #[error(
        "{0} is not on the move, unless one began before the controller of its home was restarted; that could not be cancelled"
    )]
    NotMoving(String),
    #[error("the federate has ended")]
    Ended,

    #[error("{0} is drained; `paceline drain {0} --undo` ends that")]
    Drained(String),
    #[error("{0} takes no guests, because its controller has no --listen")]
    NotListening(String),
    #[error(
        "the controller of {host} runs as {controller} and the federate as {federate}; run both as one user"
    )]
    OtherUser { host: String, controller: String, federate: String },
    #[error("{host} cannot take a guest: {cause}")]
    NoSupervisor { host: String, cause: String },

    #[error("the controller of {0} did not answer")]
    NoAnswer(String),
    #[error("{0} is unreachable: its controller does not answer")]
    HostUnreachable(String),
    #[error("the home of {federate}, {home}, is unreachable")]
    HomeUnreachable { federate: String, home: String },
    #[error(
        "{from} cannot reach {to} at {address} ({cause}), nor through another host; a firewall must let all of that address's ports through"
    )]
    NoRoute { from: String, to: String, address: SocketAddr, cause: String },
    #[error(
        "the controller that was at work on this has restarted; `paceline status` shows the outcome"
    )]
    Restarted,

    #[error("a controller answered another question")]
    WrongAnswer,
    /// A message is from another release, has other keys, or is damaged.
    #[error("{0}")]
    Unreadable(String),
    #[error("the controller failed")]
    Panicked,
    /// In the words of the kernel or of a library.
    #[error("{0}")]
    System(String),

    #[error(transparent)]
    Move(#[from] FailedMove),
}

impl RequestError {
    pub(crate) fn system(error: impl Into<anyhow::Error>) -> Self {
        Self::System(format!("{:#}", error.into()))
    }

    /// What it means to a move that has met it.
    pub(crate) fn to_failure(&self) -> Failure {
        let kind = match self {
            Self::Move(failed) => return failed.error.failure.clone(),
            Self::Ended => return Kind::Ended.permanent(self.to_string()),
            Self::UnknownHost { .. }
            | Self::UnknownFederate(_)
            | Self::AmbiguousFederate { .. }
            | Self::DuplicateHost(_)
            | Self::NotMoving(_) => Kind::BadRequest,
            Self::Drained(_)
            | Self::NotListening(_)
            | Self::OtherUser { .. }
            | Self::NoSupervisor { .. } => Kind::Destination,
            Self::NoAnswer(_)
            | Self::HostUnreachable(_)
            | Self::HomeUnreachable { .. }
            | Self::NoRoute { .. }
            | Self::Restarted => Kind::Network,
            Self::WrongAnswer | Self::Unreadable(_) => Kind::Protocol,
            Self::Panicked | Self::System(_) => Kind::System,
        };
        kind.transient(self.to_string())
    }
}

/// A move that has failed, as whoever asked for it is told.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FailedMove {
    /// Who stays where. `None` if the move was not begun, or if its home was not heard from.
    pub stay: Option<Stay>,
    /// Why. If the home was not heard from, the phase is the first.
    pub error: MoveError,
}

/// A federate that has not moved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stay {
    /// Its name.
    pub federate: String,
    /// Where it computes.
    pub host: String,
}

impl fmt::Display for FailedMove {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(Stay { federate, host }) = &self.stay {
            write!(out, "{federate} stays on {host}: ")?;
        }
        self.error.fmt(out)
    }
}

impl std::error::Error for FailedMove {}

impl FailedMove {
    pub(crate) fn not_begun(failure: Failure) -> Self {
        Self { stay: None, error: failure.during(Phase::Admit) }
    }
}

impl From<RequestError> for FailedMove {
    fn from(error: RequestError) -> Self {
        match error {
            RequestError::Move(failed) => failed,
            other => Self::not_begun(other.to_failure()),
        }
    }
}
