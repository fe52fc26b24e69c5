//! What commands ask of their controller, and controllers of each other.

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use paceline_history::{Event, Federate, Sample};
use paceline_link::order::{Endpoint, Moved};
use paceline_wire::Format;
use serde::{Deserialize, Serialize};

use crate::checkup::Checkup;
use crate::drain::Drained;
use crate::report::HostReport;

pub const FORMAT: Format = Format { name: "controller", tag: *b"PLCT", version: 2 };

/// Names a move or an answer. It is random, so that a restarted controller takes no old one for new.
pub fn fresh_number() -> u64 {
    RandomState::new().hash_one(Instant::now())
}

/// Picks out one federate.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Selector {
    /// The name that it joined with.
    pub name: String,
    /// Its federation, if the name is not enough.
    pub federation: Option<String>,
    /// Its process at home, if that is not enough either.
    pub pid: Option<u32>,
    /// Its home, if two hosts have given out that number.
    pub home: Option<String>,
}

impl From<&Federate> for Selector {
    fn from(Federate { name, federation, pid, home, .. }: &Federate) -> Self {
        Self {
            name: name.clone(),
            federation: Some(federation.clone()),
            pid: Some(*pid),
            home: Some(home.clone()),
        }
    }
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
        reason: String,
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
        id: u64,
        user: String,
        local: bool,
    },
    /// To a destination: if the home has not come to that supervisor, it never will.
    Release {
        id: u64,
        /// Whether the home has said for certain that the federate stays.
        refused: bool,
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
    Report(Box<HostReport>),
    Endpoint(Endpoint),
    Done,
    /// The work goes on. Come back with this number.
    Later(u64),
}

pub type Reply = Result<Answer, String>;

/// Unpacks the answer that a request must have.
macro_rules! unpack {
    ($answer:expr, $variant:ident) => {
        match $answer {
            $crate::protocol::Answer::$variant(content) => Ok(content),
            _ => Err(anyhow::anyhow!("a controller answered another question")),
        }
    };
}

pub(crate) use unpack;

#[cfg(test)]
mod tests;
