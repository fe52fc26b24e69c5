//! Between a home and its guest: RTI calls, callbacks, and the federate's state.
//!
//! The link is a strict dialogue, nested as the C++ stack would be. The guest sends a call and
//! waits. The home answers with any number of callbacks and requests, and then a return.

use std::ffi::OsString;
use std::time::Duration;

use paceline_hla::{Bytes, Callback, Outcome, RegionId, RegionMethod, Service, Thrown, Value};
use paceline_monitor::{Identity, Monitor, Totals};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::inspection::Inspection;
use crate::order::Endpoint;

/// A call from the federate into the RTI.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Call {
    /// On its ambassador.
    Service(Service, Vec<Value>),
    /// On one of its regions.
    Region(RegionId, RegionMethod, Vec<Value>),
}

/// One line of a journal: the dialogue of a federate's start-up, as the link would have carried it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Entry {
    /// A service begins.
    Call(Service, Vec<Value>),
    /// A callback begins.
    Callback(Callback, Vec<Value>),
    /// The innermost service ends.
    Return(Outcome),
}

/// A chunk of a file that a save wrote. A file's chunks come in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chunk {
    /// The absolute path at which the federate wrote it.
    pub path: OsString,
    /// The next bytes.
    pub bytes: Bytes,
    /// Their CRC-32.
    pub checksum: u32,
}

/// What goes with a federate besides its own state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RuntimeState {
    /// Its monitor, so that totals go on and earlier messages can still be dated.
    pub monitor: Monitor,
    /// Standard input that the C library has read ahead.
    pub typed_ahead: Bytes,
    /// What its guest is compared with.
    pub behaviour: Behaviour,
}

/// What a copy of a federate has been doing, which the next must be able to go on with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Behaviour {
    /// Tells its home's loopback from that of other hosts.
    pub home_network: Option<String>,
    /// The processes on its own host that it talks to.
    pub viewers: Vec<Viewer>,
    /// The files that it has open for writing.
    pub outputs: Vec<OsString>,
    /// The longest of the sleeps that it has timed by the clock.
    pub longest_sleep: Duration,
    /// Whether it paces itself to a schedule.
    pub keeps_schedule: bool,
}

/// A loopback or Unix address at which another process listens.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Viewer {
    /// The socket's type.
    pub kind: i32,
    /// The bytes of its `sockaddr`.
    pub address: Vec<u8>,
}

/// From the guest.
#[derive(Debug, Serialize, Deserialize)]
pub enum ToHome {
    /// Make this call.
    Call(Call),
    /// Make this call on a further ambassador, known by its address in the guest. The first is its
    /// constructor.
    ForSibling(u64, Call),
    /// Make this tick again and again until it delivers something: the federate is only polling.
    Poll(Service, Vec<Value>),
    /// The innermost callback has ended, perhaps by throwing.
    CallbackEnded(Option<Thrown>),
    /// Its totals have changed. This may come before any other message.
    Totals(Totals),
    /// Part of the answer to [`ToGuest::SendSave`].
    Chunk(Chunk),
    /// The end of that answer.
    SaveSent(Result<Box<RuntimeState>, Failure>),
    /// The answer to [`ToGuest::SendImage`]: the bytes that were sent.
    ImageSent(Result<u64, Failure>),
    /// The answer to [`ToGuest::Inspect`].
    Inspected(Inspection),
    /// The answer to [`ToGuest::Ping`].
    Pong,
    /// It is ready for the commit, perhaps with a warning.
    Fit(Option<String>),
    /// It cannot take over, and exits.
    Unfit(Failure),
}

/// From the home.
#[derive(Serialize, Deserialize)]
pub enum ToGuest {
    /// The first message: the journal to answer the federate's start-up from.
    Journal(Vec<Entry>),
    /// The innermost call has ended.
    Return(Outcome),
    /// Deliver this.
    Callback(Callback, Vec<Value>),
    /// Part of the state to restore.
    Chunk(Chunk),
    /// The restore is done: say whether you are fit to take over.
    Check {
        /// The copy that you would replace.
        before: Behaviour,
        /// Whether the move goes ahead even if you have a warning.
        by_user: bool,
    },
    /// From now on you are the federate. An image has brought its own monitor.
    Commit(Identity, Option<Box<Monitor>>),
    /// Look at yourself.
    Inspect,
    /// Answer at once, so that the link can be timed.
    Ping,
    /// Send your image there.
    SendImage(Endpoint),
    /// A save with this label begins: watch for its files.
    BeginSave(String),
    /// That save is given up: tidy its files away.
    AbortSave,
    /// That save is done: send its files and tidy them away.
    SendSave,
}
