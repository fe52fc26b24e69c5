//! Talking to the controller of a runtime folder.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use paceline_link::order::Moved;
use paceline_monitor::RuntimeDir;

use crate::protocol::{Answer, FORMAT, Reply, Request, Selector, unpack};
use crate::status::Status;

/// For anything but a move, which takes as long as it takes.
const PATIENCE: Option<Duration> = Some(Duration::from_secs(20));

/// The name of its host.
pub fn name(dir: &RuntimeDir) -> Result<String> {
    unpack!(ask(dir, &Request::Name, PATIENCE)?, Name)
}

/// The state of its whole cluster.
pub fn status(dir: &RuntimeDir) -> Result<Status> {
    unpack!(ask(dir, &Request::Status, PATIENCE)?, Status)
}

/// Moves a federate, and waits until that is done or refused.
pub fn migrate(dir: &RuntimeDir, federate: Selector, to: &str) -> Result<Moved> {
    unpack!(ask(dir, &Request::Migrate { federate, to: to.to_owned() }, None)?, Moved)
}

fn ask(dir: &RuntimeDir, request: &Request, patience: Option<Duration>) -> Result<Answer> {
    let place = dir.path().display();
    let mut stream: UnixStream = at_socket(dir, |path| UnixStream::connect(path)).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => {
            anyhow!("no controller runs in {place}; start one with `paceline controller --name HOST`, or name its folder with --dir")
        }
        _ => anyhow!("cannot reach the controller in {place}: {error}"),
    })?;
    stream.set_read_timeout(patience)?;
    let reply: Reply = FORMAT
        .write(&mut stream, request)
        .and_then(|()| FORMAT.read(&mut stream))
        .with_context(|| format!("the controller in {place} did not answer"))?;
    reply.map_err(anyhow::Error::msg)
}

/// Gives `work` a path to the folder's socket that is short enough for a socket's address.
pub(crate) fn at_socket<T>(
    dir: &RuntimeDir,
    work: impl FnOnce(&Path) -> io::Result<T>,
) -> io::Result<T> {
    let folder: File = File::open(dir.path())?;
    let short: PathBuf = format!("/proc/self/fd/{}", folder.as_raw_fd()).into();
    work(&short.join(dir.socket().file_name().unwrap_or_default()))
}
