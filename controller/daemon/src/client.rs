//! Talking to the controller of a runtime folder.

use std::io;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use paceline_history::{Event, Sample};
use paceline_link::order::Moved;
use paceline_link::socket::at_socket;
use paceline_monitor::RuntimeDir;

use crate::checkup::Checkup;
use crate::drain::Drained;
use crate::protocol::{Answer, FORMAT, Reply, Request, Selector, unpack};

/// For anything but a move, which takes as long as it takes.
const TIMEOUT: Option<Duration> = Some(Duration::from_secs(20));

/// The name of its host.
pub fn name(dir: &RuntimeDir) -> Result<String> {
    unpack!(ask(dir, &Request::Name, TIMEOUT)?, Name)
}

/// The state of its whole cluster.
pub fn status(dir: &RuntimeDir) -> Result<Sample> {
    Ok(news(dir)?.0)
}

/// That, and its latest decisions and moves.
pub fn news(dir: &RuntimeDir) -> Result<(Sample, Vec<Event>)> {
    unpack!(ask(dir, &Request::Status, TIMEOUT)?, Status)
}

/// How it meets other controllers, and how that goes.
pub fn checkup(dir: &RuntimeDir) -> Result<Checkup> {
    unpack!(ask(dir, &Request::Checkup, TIMEOUT)?, Checkup)
}

/// How often a federate has called each service, by the service's number.
pub fn calls(dir: &RuntimeDir, federate: Selector) -> Result<Vec<u64>> {
    unpack!(ask(dir, &Request::Calls(federate), TIMEOUT)?, Calls)
}

/// Moves all computing off a host and keeps it off, or undoes that.
pub fn drain(dir: &RuntimeDir, host: &str, undo: bool) -> Result<Drained> {
    unpack!(ask(dir, &Request::Drain { host: host.to_owned(), undo }, None)?, Drained)
}

/// Moves a federate, and waits until that is done or refused.
pub fn migrate(dir: &RuntimeDir, federate: Selector, to: &str) -> Result<Moved> {
    unpack!(ask(dir, &Request::Migrate { federate, to: to.to_owned() }, None)?, Moved)
}

fn ask(dir: &RuntimeDir, request: &Request, timeout: Option<Duration>) -> Result<Answer> {
    let place = dir.path().display();
    let mut stream: UnixStream = at_socket(&dir.socket(), |path| UnixStream::connect(path)).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => {
            anyhow!("no controller runs in {place}; start one with `paceline controller --name HOST`, or name its folder with --dir")
        }
        _ => anyhow!("cannot reach the controller in {place}: {error}"),
    })?;
    stream.set_read_timeout(timeout)?;
    let reply: Reply = FORMAT
        .write(&mut stream, request)
        .and_then(|()| FORMAT.read(&mut stream))
        .with_context(|| format!("the controller in {place} did not answer"))?;
    reply.map_err(anyhow::Error::msg)
}
