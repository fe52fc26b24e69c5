//! The parent of one guest. It relays the guest's streams, signals and exit status to its home.
//!
//! It is a process of its own, so that a guest outlives the controller that admitted it.

mod guest;
mod relay;

use std::ffi::OsString;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::{Result, bail};
use paceline_link::console::{FromKeeper, ToKeeper};
use paceline_link::{Channel, Ticket, readable};
use serde::{Deserialize, Serialize};

use crate::protocol::FORMAT;
use guest::Guest;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "keeper";

const PATIENCE: Duration = Duration::from_secs(60);

type Home = Channel<FromKeeper, ToKeeper>;

/// What a controller gives a keeper on its standard input.
#[derive(Serialize, Deserialize)]
pub(crate) struct Charter {
    pub address: IpAddr,
    pub ticket: Ticket,
    pub shim: OsString,
    pub dir: OsString,
}

/// Keeps one guest, from the home's call to the guest's end.
pub fn run() -> Result<()> {
    let charter: Charter = FORMAT.read(&mut io::stdin())?;
    let listener: io::Result<TcpListener> = TcpListener::bind((charter.address, 0));
    let bound: Result<SocketAddr, String> = match &listener {
        Ok(listener) => Ok(listener.local_addr()?),
        Err(error) => Err(error.to_string()),
    };
    FORMAT.write(&mut io::stdout(), &bound)?;
    let listener: TcpListener = listener?;
    if let [false, _] =
        readable([Some(listener.as_fd()), Some(io::stdin().as_fd())], Some(PATIENCE))
    {
        return Ok(());
    }
    let mut home: Home = Channel::accept(&listener, &charter.ticket, PATIENCE)?;
    let ToKeeper::Launch(launch) = home.receive()? else {
        bail!("the home did not say what to launch")
    };
    let guest: Result<Guest> = Guest::launch(charter, &launch, listener);
    home.send(&FromKeeper::Launched(
        guest.as_ref().map(drop).map_err(|error| format!("{error:#}")),
    ))?;
    relay::run(guest?, home)
}
