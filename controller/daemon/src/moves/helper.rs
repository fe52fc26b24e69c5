//! Starts supervisors and relays: processes that listen on a port of their own, and outlive the controller.

use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, Stdio};

use anyhow::{Context, Result, anyhow};
use paceline_agent::helper::Listening;
use paceline_link::FORMAT;
use serde::Serialize;

use crate::system::cpus::Cpus;
use crate::system::spawn::ChildSetup;

/// Gives the helper its configuration, and returns where it listens and its standard input.
pub fn start(
    name: &str,
    cpus: Option<&Cpus>,
    config: &impl Serialize,
    on_end: impl FnOnce() + Send + 'static,
) -> Result<(SocketAddr, ChildStdin)> {
    // The running program, even if its file has been replaced since.
    let mut command = Command::new("/proc/self/exe");
    command
        .arg0("paceline")
        .arg(name)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    // It keeps our blocked signals, so that a `pkill paceline` meant for the controller loses no run.
    command.new_session().leak_no_descriptors();
    if let Some(cpus) = cpus {
        command.confine_to(cpus);
    }
    let mut child = command.spawn().with_context(|| format!("no {name} can be started"))?;
    let (mut input, mut output) =
        child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
    let bound =
        FORMAT.write(&mut input, config).and_then(|()| FORMAT.read::<Listening>(&mut output));
    std::thread::spawn(move || (child.wait(), on_end()));
    Ok((bound?.map_err(|error| anyhow!("the {name} cannot listen: {error}"))?, input))
}
