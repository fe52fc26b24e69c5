//! What a controller gives a supervisor on its standard input.

use std::ffi::OsString;
use std::net::IpAddr;

use paceline_link::Credentials;
use serde::{Deserialize, Serialize};

/// The configuration of one supervisor.
#[derive(Serialize, Deserialize)]
pub struct SupervisorConfig {
    /// Where to listen.
    pub address: IpAddr,
    /// The key of its move.
    pub credentials: Credentials,
    /// The library to preload into its guest.
    pub shim: OsString,
    /// The controller's runtime folder.
    pub dir: OsString,
    /// The folder of this host's [`Cache`](super::Cache).
    pub cache: OsString,
}
