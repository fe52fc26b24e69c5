//! Why a guest could not be started.

use std::ffi::OsString;
use std::io;

use paceline_link::failure::{Failure, Kind};

/// The home shows these, so "there" is the supervisor's host.
#[derive(Debug, thiserror::Error)]
pub enum LaunchError {
    #[error("the shim there has been removed; restart that host's controller")]
    NoShim,
    #[error("there is no room there for its state: {0}")]
    NoRoom(io::Error),
    #[error("its working directory {} is gone", .0.display())]
    NoDirectory(OsString),
    #[error("{} cannot be sent there: {cause}", path.display())]
    Fetch { path: OsString, cause: io::Error },
    #[error("{} cannot be started there: {cause}", program.display())]
    Start { program: OsString, cause: io::Error },
    #[error(transparent)]
    Bootstrap(#[from] paceline_link::Error),
    #[error(transparent)]
    System(#[from] io::Error),
}

impl From<LaunchError> for Failure {
    /// None is permanent, since another host may do better.
    fn from(error: LaunchError) -> Self {
        use LaunchError::*;
        let kind = match &error {
            NoShim | NoDirectory(_) | Start { .. } => Kind::Destination,
            Fetch { cause, .. } if cause.kind() == io::ErrorKind::NotConnected => Kind::Network,
            NoRoom(_) | Fetch { .. } | Bootstrap(_) | System(_) => Kind::System,
        };
        kind.transient(error.to_string())
    }
}
