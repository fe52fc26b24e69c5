//! The process that receives a federate's image from its home or last guest, and turns into it.

use std::fs::File;
use std::io::Write;
use std::os::fd::{FromRawFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use paceline_checkpoint::{Pool, restore};
use paceline_link::console::Bootstrap;
use paceline_link::files::{MIRROR, under};
use paceline_link::{Acceptor, Channel, FORMAT, settings};

use crate::image::ImageReceiver;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "restorer";

/// How long to wait for the federate to connect.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Returns only with an error.
pub fn run() -> Result<()> {
    // SAFETY: the supervisor opened this descriptor for us alone.
    let bootstrap: Bootstrap =
        FORMAT.read(&mut unsafe { File::from_raw_fd(std::env::var(settings::GUEST)?.parse()?) })?;
    let pool = Pool::prepare(&bootstrap.spans);
    std::io::stdout().write_all(b"\n")?;
    // SAFETY: and this one.
    let acceptor = unsafe { Acceptor::inherit(OwnedFd::from_raw_fd(bootstrap.acceptor)) };
    let mut source = ImageReceiver(Channel::accept(acceptor, &bootstrap.credentials, TIMEOUT)?);

    let mirror = Path::new(&bootstrap.scratch).join(MIRROR);
    let has_mirror = mirror.exists();
    let locate = |path: &Path| if has_mirror { under(&mirror, path) } else { path.to_owned() };
    let script = restore(&mut source, pool, locate, &FORMAT.encode(&bootstrap)?);

    let ImageReceiver(mut channel) = source;
    channel.send(&match &script {
        Ok(_) => Ok(Vec::new()),
        Err(error) => Err(error.kind().transient(error.to_string())),
    })?;
    let script = script?;
    // The guest takes its link from the same acceptor.
    channel.into_raw_acceptor();
    // SAFETY: this process has one thread, and the image came from a holder of the credentials.
    unsafe { script.run() }
}
