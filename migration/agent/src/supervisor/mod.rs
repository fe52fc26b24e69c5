//! The parent of one guest. It forwards the guest's streams, signals and exit status to its home.
//!
//! It is a process of its own, so that a guest outlives the controller that admitted it.

mod cache;
mod config;
mod console;
mod error;
#[allow(unsafe_code)]
mod exec;
mod guest;
mod launch_error;
#[allow(unsafe_code)]
mod lease;
mod mirror;
mod program;
pub mod undelivered;

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::time::Duration;

use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::failure::Failure;
use paceline_link::{Channel, Dispatcher, files, readable};

use crate::helper;
pub use cache::Cache;
pub use config::SupervisorConfig;
use console::Home;
pub use error::Error;
use guest::Guest;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "supervisor";

/// For the home to connect.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Supervises one guest, from the home's call to the guest's end.
pub fn run() -> Result<(), Error> {
    let config: SupervisorConfig = helper::read_config()?;
    let listener = helper::listen(config.address)?;
    let (dispatcher, acceptors) = Dispatcher::start(listener, &config.credentials)?;
    let [home_has_called, _] =
        readable([Some(acceptors.console.as_fd()), Some(io::stdin().as_fd())], Some(TIMEOUT));
    if !home_has_called {
        return Ok(());
    }
    // A byte says that the move is off. The end of the input says only that a controller has gone.
    std::thread::spawn(move || io::stdin().read_exact(&mut [0]).map(|()| dispatcher.close()));

    let mut home: Home = Channel::accept(acceptors.console, &config.credentials, TIMEOUT)?;
    let ToSupervisor::Launch(launch) = home.receive()? else { return Err(Error::NoLaunch) };
    let mut file_server = None;
    if launch.view.is_none() || launch.view != files::view() {
        home.send(&FromSupervisor::NeedsFiles)?;
        let channel = Channel::accept(acceptors.files, &config.credentials, TIMEOUT)?;
        file_server.insert(channel).persist();
    }
    let guest =
        Guest::launch(&config, &launch, acceptors.guest, file_server).map_err(Failure::from);
    home.send(&FromSupervisor::Launched(guest.as_ref().map(drop).map_err(Clone::clone)))?;
    home.persist();
    console::run(guest?, home)
}
