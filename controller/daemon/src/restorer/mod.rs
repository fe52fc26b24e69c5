//! A process that turns itself into a federate, from an image of that federate's memory.
//!
//! It needs no rights. While it is still an ordinary program, it receives the image into a stretch of
//! addresses that neither it nor the image uses. Then a [`script`] of system calls, run from that
//! stretch, unmaps the restorer, moves each part into its place and jumps into the shim, which
//! restores the rest.

mod memory;
mod script;
mod staging;

use std::fs::File;
use std::io::Write;
use std::os::fd::FromRawFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use paceline_link::console::Bootstrap;
use paceline_link::files::MIRROR;
use paceline_link::image::{FromRestorer, ToRestorer};
use paceline_link::{Acceptor, Channel, FORMAT, settings};

use memory::Pool;
use script::Script;
use staging::Staging;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "restorer";

const TIMEOUT: Duration = Duration::from_secs(120);

type Source = Channel<FromRestorer, ToRestorer>;

/// Returns only with an error.
pub fn run() -> Result<()> {
    // SAFETY: the supervisor opened this descriptor for us alone.
    let bootstrap: Bootstrap =
        FORMAT.read(&mut unsafe { File::from_raw_fd(std::env::var(settings::GUEST)?.parse()?) })?;
    let pool = Pool::prepare(&bootstrap.spans);
    std::io::stdout().write_all(b"\n")?;
    // SAFETY: and this one.
    let acceptor = unsafe { Acceptor::inherit(bootstrap.acceptor) };
    let mut source: Source = Channel::accept(acceptor, &bootstrap.credentials, TIMEOUT)?;
    let script: Result<Script> = receive(&mut source, &bootstrap, pool);
    source.send(&script.as_ref().map(|_| Vec::new()).map_err(|error| format!("{error:#}")))?;
    let script: Script = script?;
    // The guest takes its link from the same acceptor.
    source.leave_acceptor();
    // SAFETY: this process has one thread, and nothing of it is needed any more.
    unsafe { script.run() }
}

fn receive(source: &mut Source, bootstrap: &Bootstrap, pool: Pool) -> Result<Script> {
    let ToRestorer::Layout(layout) = source.receive()? else { bail!("the image has no layout") };
    let mirror: PathBuf = Path::new(&bootstrap.scratch).join(MIRROR);
    let mut staging = Staging::new(*layout, mirror.exists().then_some(&mirror), pool)?;
    source.send(&Ok(staging.has_file()))?;
    let mut checksum = crc32fast::Hasher::new();
    loop {
        match source.receive()? {
            ToRestorer::Bytes(address, length) => {
                let place: &mut [u8] = staging.place(address, length)?;
                source.receive_bytes(place)?;
                checksum.update(place);
            }
            ToRestorer::End(expected) => {
                ensure!(checksum.finalize() == expected, "its image was damaged on the way");
                return staging.script(&FORMAT.encode(bootstrap)?);
            }
            ToRestorer::Layout(_) => bail!("the image has two layouts"),
        }
    }
}
