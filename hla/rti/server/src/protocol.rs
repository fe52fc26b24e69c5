//! What a client and the server say to each other.
//!
//! The server sends each callback as soon as it is due, and the client keeps it until a tick.

use paceline_hla::{Bytes, Callback, Exception, ExceptionKind, Service, Value};
use paceline_wire::Format;
use serde::{Deserialize, Serialize};

pub use crate::call::Call;
use crate::{Clock, Fom};

/// The frames of both directions.
pub const FORMAT: Format = Format { name: "embedded RTI", tag: *b"PRTI", version: 1 };

/// The most bytes that a call's values and texts may hold, so that its callbacks fit a frame.
pub const MAX_PAYLOAD: usize = paceline_wire::MAX_BODY / 2;

/// How a service ended.
pub type Answer = Result<Value, Exception>;

/// From a client.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    /// `createFederationExecution`, which gets a [`Notice::Answer`].
    Create {
        /// The name of the execution.
        federation: Bytes,
        /// What error messages call the FED file.
        file: String,
        /// The file, as it is on disk.
        contents: Bytes,
    },
    /// A call that gets a [`Notice::Answer`].
    Ask(Call),
    /// A call that the client knows will succeed, and does not wait for.
    Post(Call),
}

/// From the server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Notice {
    /// The end of the request that the client waits for.
    Answer(Answer),
    /// The object model, which comes before the answer to a join that succeeds.
    Fom(Box<Fom>),
    /// A callback and its arguments.
    Callback(Callback, Vec<Value>),
    /// What the federate's state was at the save, which comes before `federationRestored`.
    Restored {
        /// Its handle.
        handle: u64,
        /// Its time.
        clock: Clock,
        /// The number of its last timestamped message.
        serial: u32,
    },
    /// A posted call failed after all.
    Refused(Service, Exception),
}

/// A name or a label, for an error message.
pub(crate) fn quoted(text: &[u8]) -> String {
    format!("\"{}\"", String::from_utf8_lossy(text))
}

/// What every service of a federation throws before a join.
pub fn not_joined() -> Exception {
    ExceptionKind::FederateNotExecutionMember.because("join a federation execution first")
}
