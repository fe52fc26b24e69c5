//! How a supervisor or a relay starts. Its controller writes a configuration to its standard input,
//! and it answers on its standard output with the address at which it listens.

use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};

use paceline_link::failure::{Failure, Kind};
use paceline_link::{Error, FORMAT};
use serde::de::DeserializeOwned;

/// A helper's answer to its configuration: where it listens, or why it cannot.
pub type Listening = Result<SocketAddr, Failure>;

pub(crate) fn read_config<Config: DeserializeOwned>() -> Result<Config, Error> {
    FORMAT.read(&mut io::stdin())
}

/// Opens a port, and tells the controller.
pub(crate) fn listen(address: IpAddr) -> Result<TcpListener, Error> {
    let listener = TcpListener::bind((address, 0));
    let answer: Listening = match &listener {
        Ok(listener) => Ok(listener.local_addr()?),
        Err(error) => Err(Kind::System.transient(error.to_string())),
    };
    FORMAT.write(&mut io::stdout(), &answer)?;
    Ok(listener?)
}
