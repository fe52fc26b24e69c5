//! The requests and their answers.

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use paceline_history::{Event, Sample};
use paceline_link::order::{Endpoint, Moved};
use paceline_wire::Format;
use serde::{Deserialize, Serialize};

use super::checkup::Checkup;
use super::error::{BadFrame, RequestError};
use super::moves::{Cancellation, Drained, MoveLabel, Requester};
use super::report::HostReport;
use super::selector::Selector;

pub const FORMAT: Format = Format { name: "controller", tag: *b"PLCT", version: 2 };

/// Names a move or an answer. It is random, so that a restarted controller takes no old one for new.
pub fn fresh_number() -> u64 {
    RandomState::new().hash_one(Instant::now())
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// This host's name.
    Name,
    Status,
    /// How it meets others, and how that goes.
    Checkup,
    Migrate {
        federate: Selector,
        to: String,
    },
    /// Gives up the move that a federate is in, and waits for its end.
    Cancel(Selector),
    /// How often a federate has called each service.
    Calls(Selector),
    Drain {
        host: String,
        undo: bool,
    },
    /// Ask this host, which I cannot reach. The request is a frame of its own, so none nests deeper.
    Pass {
        host: String,
        request: Vec<u8>,
        timeout: Duration,
    },
    /// With the events of this last while.
    Report(Duration),
    /// To a federate's home.
    Move {
        key: String,
        to: String,
        requester: Requester,
        /// For the history.
        reason: String,
    },
    /// To a federate's home.
    CancelOf {
        key: String,
    },
    /// To a federate's home.
    CallsOf {
        key: String,
    },
    SetDrained(bool),
    /// How do you reach this supervisor on this host?
    Route(SocketAddr, String),
    /// Relay to this supervisor, if you reach it.
    Relay(SocketAddr),
    /// To a destination: start a supervisor for a guest of this user, whose home is on this host or not.
    Admit {
        label: MoveLabel,
        user: String,
        local: bool,
    },
    /// To a destination: if the home has not come to that supervisor, it never will.
    Release {
        label: MoveLabel,
        /// Whether it is certain that the home will not commit, so that the supervisor may stop.
        called_off: bool,
    },
    /// After [`Answer::Later`].
    Collect(u64),
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Name(String),
    Status((Sample, Vec<Event>)),
    Checkup(Checkup),
    Calls(Vec<u64>),
    Drained(Drained),
    Address(SocketAddr),
    Moved(Moved),
    Cancellation(Cancellation),
    Report(Box<HostReport>),
    Endpoint(Endpoint),
    Done,
    /// The work goes on. Come back with this number.
    Later(u64),
}

pub type Reply = Result<Answer, RequestError>;

/// What a command reads from its controller's socket.
pub type CommandReply = Result<Reply, BadFrame>;

/// Answers requests. It lets the parts of a controller ask their own host as they ask any other.
pub trait Handler: Send + Sync {
    fn answer(&self, request: Request) -> Reply;
}

/// Unpacks the answer that a request must have.
macro_rules! unpack {
    ($answer:expr, $variant:ident) => {
        match $answer {
            $crate::protocol::Answer::$variant(content) => Ok(content),
            _ => Err($crate::protocol::RequestError::WrongAnswer),
        }
    };
}

pub(crate) use unpack;
