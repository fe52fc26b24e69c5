//! Starts a keeper for each guest that is coming to this host.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use paceline_link::order::Berth;
use parking_lot::Mutex;

use crate::cpus::Cpus;
use crate::keeper::{self, Charter};
use crate::protocol::FORMAT;
use crate::settings::Settings;
use crate::{keys, processes};

/// The standard input of each keeper. One that still waits for its home ends when that is closed.
#[derive(Default)]
pub struct Berths(Arc<Mutex<HashMap<u64, ChildStdin>>>);

impl Berths {
    pub fn admit(&self, settings: &Settings, id: u64, user: &str, local: bool) -> Result<Berth> {
        let (host, ours): (&str, String) = (&settings.name, processes::user());
        ensure!(
            user == ours,
            "the controller of {host} runs as {ours} and the federate as {user}; run both as one user"
        );
        let listen: Option<SocketAddr> =
            settings.network.as_ref().and_then(|network| network.listen);
        let address: IpAddr = match local {
            true => Ipv4Addr::LOCALHOST.into(),
            false => listen
                .with_context(|| {
                    format!("{host} takes no guests, because its controller has no --listen")
                })?
                .ip(),
        };
        let charter: Charter = Charter {
            address,
            ticket: keys::ticket()?,
            shim: settings.shim.clone().into(),
            dir: settings.dir.path().into(),
        };

        let mut child: Child = start_keeper(settings.cpus.clone())
            .with_context(|| format!("{host} cannot start a keeper"))?;
        let (mut input, mut output) =
            child.stdin.take().zip(child.stdout.take()).context("the keeper has no pipes")?;
        let bound = FORMAT
            .write(&mut input, &charter)
            .and_then(|()| FORMAT.read::<Result<SocketAddr, String>>(&mut output));
        self.0.lock().insert(id, input);
        let waiting = Arc::clone(&self.0);
        std::thread::spawn(move || {
            let _ = child.wait();
            waiting.lock().remove(&id);
        });
        let address: SocketAddr =
            bound?.map_err(|error| anyhow!("{host} cannot listen for the home: {error}"))?;
        Ok(Berth { address, ticket: charter.ticket })
    }

    pub fn release(&self, id: u64) {
        self.0.lock().remove(&id);
    }
}

/// In a session of its own, so that it outlives the controller and its terminal.
fn start_keeper(cpus: Option<Cpus>) -> std::io::Result<Child> {
    // The running program, even if its file has been replaced since.
    let mut command: Command = Command::new("/proc/self/exe");
    command
        .arg0("paceline")
        .arg(keeper::COMMAND)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    // SAFETY: neither call allocates or takes a lock.
    unsafe {
        command.pre_exec(move || {
            libc::setsid();
            cpus.as_ref().map_or(Ok(()), |cpus| cpus.confine(0))
        })
    };
    command.spawn()
}
