//! Talking to the controller of a runtime folder.

use std::io::{self, ErrorKind};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use paceline_history::{Event, Sample};
use paceline_link::order::Moved;
use paceline_link::socket::at_socket;
use paceline_monitor::RuntimeDir;

use crate::protocol::{
    Answer, BadFrame, Cancellation, Checkup, CommandReply, Drained, FORMAT, Request, RequestError,
    Selector, unpack,
};

/// For anything but a move, which takes as long as it takes.
const TIMEOUT: Option<Duration> = Some(Duration::from_secs(20));

/// Why a command has no answer. A path is that of the runtime folder.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Nothing listens on the folder's socket.
    #[error(
        "no controller runs in {0}; start one with `paceline controller --name HOST`, or name its folder with --dir"
    )]
    NoController(PathBuf),
    /// The socket cannot be used.
    #[error("cannot reach the controller in {0}: {1}")]
    Socket(PathBuf, io::Error),
    /// No reply came, or none that can be read.
    #[error("the controller in {0} did not answer")]
    NoAnswer(PathBuf, #[source] paceline_wire::Error),
    /// The controller could not read the request.
    #[error(transparent)]
    BadFrame(#[from] BadFrame),
    /// The controller has said why not.
    #[error(transparent)]
    Request(#[from] RequestError),
}

/// The name of its host.
pub fn name(dir: &RuntimeDir) -> Result<String, Error> {
    Ok(unpack!(ask(dir, &Request::Name, TIMEOUT)?, Name)?)
}

/// The state of its whole cluster.
pub fn status(dir: &RuntimeDir) -> Result<Sample, Error> {
    Ok(news(dir)?.0)
}

/// That, and its latest decisions and moves.
pub fn news(dir: &RuntimeDir) -> Result<(Sample, Vec<Event>), Error> {
    Ok(unpack!(ask(dir, &Request::Status, TIMEOUT)?, Status)?)
}

/// How it meets other controllers, and how that goes.
pub fn checkup(dir: &RuntimeDir) -> Result<Checkup, Error> {
    Ok(unpack!(ask(dir, &Request::Checkup, TIMEOUT)?, Checkup)?)
}

/// How often a federate has called each service, by the service's number.
pub fn calls(dir: &RuntimeDir, federate: Selector) -> Result<Vec<u64>, Error> {
    Ok(unpack!(ask(dir, &Request::Calls(federate), TIMEOUT)?, Calls)?)
}

/// Moves all computing off a host and keeps it off, or undoes that.
pub fn drain(dir: &RuntimeDir, host: &str, undo: bool) -> Result<Drained, Error> {
    Ok(unpack!(ask(dir, &Request::Drain { host: host.to_owned(), undo }, None)?, Drained)?)
}

/// Moves a federate, and waits until that is done. A failure is a [`RequestError::Move`].
pub fn migrate(dir: &RuntimeDir, federate: Selector, to: &str) -> Result<Moved, Error> {
    Ok(unpack!(ask(dir, &Request::Migrate { federate, to: to.to_owned() }, None)?, Moved)?)
}

/// Cancels the move that a federate is in, and waits for the end of that move.
pub fn cancel(dir: &RuntimeDir, federate: Selector) -> Result<Cancellation, Error> {
    Ok(unpack!(ask(dir, &Request::Cancel(federate), None)?, Cancellation)?)
}

fn ask(dir: &RuntimeDir, request: &Request, timeout: Option<Duration>) -> Result<Answer, Error> {
    let place = || dir.path().to_owned();
    let mut stream = at_socket(&dir.socket(), |path| UnixStream::connect(path))
        .and_then(|stream| stream.set_read_timeout(timeout).map(|()| stream))
        .map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => Error::NoController(place()),
            _ => Error::Socket(place(), error),
        })?;
    let reply: CommandReply = FORMAT
        .write(&mut stream, request)
        .and_then(|()| FORMAT.read(&mut stream))
        .map_err(|error| Error::NoAnswer(place(), error))?;
    Ok(reply??)
}
