//! What commands ask of their controller, and controllers of each other.

use paceline_link::order::{Berth, Moved};
use paceline_wire::Format;
use serde::{Deserialize, Serialize};

use crate::report::HostReport;
use crate::status::Status;

pub const FORMAT: Format = Format { name: "controller", tag: *b"PLCT", version: 1 };

/// Picks out one federate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selector {
    /// The name that it joined with.
    pub name: String,
    /// Its federation, if the name is not enough.
    pub federation: Option<String>,
    /// Its process at home, if that is not enough either.
    pub pid: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// This host's name.
    Name,
    Status,
    Migrate {
        federate: Selector,
        to: String,
    },
    Report,
    /// To a federate's home.
    Move {
        key: String,
        to: String,
    },
    /// To a destination: start a keeper for a guest of this user, whose home is on this host or not.
    Admit {
        id: u64,
        user: String,
        local: bool,
    },
    /// To a destination: if the home has not come to that keeper, it never will.
    Release {
        id: u64,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Name(String),
    Status(Status),
    Moved(Moved),
    Report(HostReport),
    Berth(Berth),
    Done,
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
