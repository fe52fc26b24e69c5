//! Supervisors and relays: processes that listen on a port of their own, and outlive the controller.

use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, Stdio};

use anyhow::{Context, Result, anyhow};
use paceline_agent::helper::Listening;
use paceline_link::FORMAT;
use serde::Serialize;

use crate::cpus::Cpus;
use crate::processes;

/// Gives the helper its configuration, and returns where it listens and its standard input.
pub fn start(
    name: &str,
    cpus: Option<Cpus>,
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
    // SAFETY: no call allocates or takes a lock. A session of its own frees it from the terminal.
    // It keeps our blocked signals, so that a `pkill paceline` meant for the controller loses no run.
    unsafe {
        command.pre_exec(move || {
            libc::setsid();
            processes::leak_no_descriptors();
            cpus.as_ref().map_or(Ok(()), |cpus| cpus.confine(0))
        })
    };
    let mut child: Child = command.spawn().with_context(|| format!("no {name} can be started"))?;
    let (mut input, mut output) =
        child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
    let bound =
        FORMAT.write(&mut input, config).and_then(|()| FORMAT.read::<Listening>(&mut output));
    std::thread::spawn(move || (child.wait(), on_end()));
    Ok((bound?.map_err(|error| anyhow!("the {name} cannot listen: {error}"))?, input))
}
