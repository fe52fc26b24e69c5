//! The parent of one guest. It relays the guest's streams, signals and exit status to its home.
//!
//! It is a process of its own, so that a guest outlives the controller that admitted it.

pub(crate) mod cache;
mod guest;
mod mirror;
mod program;
mod relay;
pub mod undelivered;

use std::ffi::OsString;
use std::io::{self, Read};
use std::net::IpAddr;
use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::{Result, bail};
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::{Acceptor, Channel, Credentials, files, readable};
use serde::{Deserialize, Serialize};

use crate::helper;
use crate::protocol::FORMAT;
use guest::Guest;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "supervisor";

const TIMEOUT: Duration = Duration::from_secs(60);

type Home = Channel<FromSupervisor, ToSupervisor>;

/// What a controller gives a supervisor on its standard input.
#[derive(Serialize, Deserialize)]
pub(crate) struct SupervisorConfig {
    pub address: IpAddr,
    pub credentials: Credentials,
    pub shim: OsString,
    pub dir: OsString,
    pub cache: OsString,
}

/// Keeps one guest, from the home's call to the guest's end.
pub fn run() -> Result<()> {
    let config: SupervisorConfig = FORMAT.read(&mut io::stdin())?;
    let ([console, for_files, for_guest], latch) =
        Acceptor::open_all(helper::listen(config.address)?, &config.credentials)?;
    if let [false, _] = readable([Some(console.as_fd()), Some(io::stdin().as_fd())], Some(TIMEOUT))
    {
        return Ok(());
    }
    // A byte says that the move is off. The end of the input says only that a controller has gone.
    std::thread::spawn(move || io::stdin().read_exact(&mut [0]).map(|()| latch.shut()));
    let mut home: Home = Channel::accept(console, &config.credentials, TIMEOUT)?;
    let ToSupervisor::Launch(launch) = home.receive()? else {
        bail!("the home did not say what to launch")
    };
    let mut file_server: Option<mirror::FileServer> = None;
    if launch.view.is_none() || launch.view != files::view() {
        home.send(&FromSupervisor::NeedsFiles)?;
        file_server.insert(Channel::accept(for_files, &config.credentials, TIMEOUT)?).persist();
    }
    let guest: Result<Guest> = Guest::launch(&config, &launch, for_guest, file_server);
    home.send(&FromSupervisor::Launched(
        guest.as_ref().map(drop).map_err(|error| format!("{error:#}")),
    ))?;
    home.persist();
    relay::run(guest?, home)
}
