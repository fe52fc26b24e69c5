//! Why a supervisor ends before its guest has.

use std::io;

use paceline_link::failure::Failure;

/// Why a supervisor gave up.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A connection to its home or its controller failed.
    #[error(transparent)]
    Link(#[from] paceline_link::Error),
    /// A system call failed.
    #[error(transparent)]
    System(#[from] io::Error),
    /// Its guest could not be started, and the home has been told so.
    #[error(transparent)]
    Launch(#[from] Failure),
    /// The home began with another message.
    #[error("the home did not say what to launch")]
    NoLaunch,
    /// The home asked for a second guest.
    #[error("a supervisor has one guest")]
    SecondLaunch,
}
