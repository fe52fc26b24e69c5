//! Between a home and the supervisor of its guest: the guest's life, signals and standard streams.

use std::ffi::OsString;
use std::os::fd::RawFd;

use paceline_hla::Bytes;
use serde::{Deserialize, Serialize};

use crate::credentials::Credentials;
use crate::failure::Failure;
use crate::inspection::Inspection;
use crate::settings::Carrier;

/// The most input that is under way at once. It fits any pipe, so a supervisor never blocks on it.
pub const INPUT_CHUNK: usize = 4096;

/// In a guest's scratch folder, until it has repeated its start-up and needs no more empty lines.
pub const STARTING: &str = "starting";

/// In a guest's scratch folder after its exit: how many bytes of input its C library still held.
pub const READ_AHEAD: &str = "read-ahead";

/// How the federate's process was started.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Launch {
    /// For an image, a restorer is started instead of the program.
    pub carrier: Carrier,
    /// The executable itself, and not a script that started it.
    pub program: OsString,
    /// Its arguments, the zeroth included.
    pub arguments: Vec<OsString>,
    /// Its environment, without the shim in `LD_PRELOAD`.
    pub environment: Vec<(OsString, OsString)>,
    /// Its working directory.
    pub directory: OsString,
    /// The limit on its stack, which old simulations often raise.
    pub stack: u64,
    /// Its mask for the modes of new files.
    pub umask: u32,
    /// Whether its standard output is a terminal, and so written line by line.
    pub terminal: bool,
    /// Whether its start-up met the end of standard input. If not, the guest is given an empty
    /// line whenever its start-up waits for one.
    pub input_ended: bool,
    /// Its [`view`](crate::files::view) of the file system.
    pub view: Option<String>,
    /// The libraries that it has loaded, by the paths at which they were found.
    pub libraries: Vec<OsString>,
    /// The dynamic linker that loaded them.
    pub loader: Option<OsString>,
    /// What a host without its files fetches ahead and caches: its mapped files and listed inputs.
    pub shipped: Vec<OsString>,
    /// Its present copy.
    pub inspection: Inspection,
}

/// From the home.
#[derive(Debug, Serialize, Deserialize)]
pub enum ToSupervisor {
    /// Start the guest.
    Launch(Box<Launch>),
    /// The guest is now the federate.
    Commit,
    /// Standard input. No more follows until [`FromSupervisor::InputTaken`].
    Input(Bytes),
    /// Standard input has ended.
    InputEnded,
    /// Pass this signal on.
    Signal(i32),
    /// Another guest has taken over: end this one.
    Dismiss,
}

/// From the supervisor.
#[derive(Debug, Serialize, Deserialize)]
pub enum FromSupervisor {
    /// This host does not have the home's files: send a file server.
    NeedsFiles,
    /// Whether the guest's process could be started.
    Launched(Result<(), Failure>),
    /// What the guest wrote to this descriptor, 1 or 2, after the commit.
    Output(RawFd, Bytes),
    /// The guest has read all input so far.
    InputTaken,
    /// The guest has ended, and all its output has been sent.
    Ended {
        /// As `waitpid` gives it.
        status: i32,
        /// How many bytes of input it has read.
        input_read: u64,
        /// How many of those its C library still held at its exit.
        read_ahead: u64,
        /// The end of what it printed before the commit.
        last_output: String,
        /// Why some of its files could not be sent home, and where they are.
        undelivered: Option<Failure>,
    },
}

/// What a supervisor gives its guest.
#[derive(Serialize, Deserialize)]
pub struct Bootstrap {
    /// The key to the link.
    pub credentials: Credentials,
    /// The [`Acceptor`](crate::Acceptor) through which the home will call.
    pub acceptor: RawFd,
    /// The pipes that become its standard output and error at the commit.
    pub outputs: [RawFd; 2],
    /// A private folder, which the supervisor removes. Its path has no symbolic link.
    pub scratch: OsString,
    /// See [`Launch::terminal`].
    pub terminal: bool,
    /// Variables to set, or to remove, now that the program has been loaded.
    pub environment: Vec<(OsString, Option<OsString>)>,
    /// See [`Inspection::spans`].
    pub spans: Vec<u64>,
}
