//! The ways in which a guest ends without its federate's doing.

use paceline_link::failure::Failure;

use crate::system::role::Guest;
use crate::system::{process, trouble};

/// Why a guest cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Exit {
    /// Before the commit, so the federate stays where it was.
    #[error(transparent)]
    Unfit(#[from] Failure),
    #[error("this guest has lost the link to its home: {0}")]
    LinkLost(#[from] paceline_link::Error),
    #[error("its home spoke out of turn")]
    OutOfTurn,
}

impl Exit {
    /// Tells whoever should know, and ends the process.
    pub fn now(self, guest: &Guest) -> ! {
        match self {
            Self::Unfit(failure) => guest.link().decline(failure),
            Self::LinkLost(_) => trouble::say(format_args!("{self}")),
            Self::OutOfTurn => {}
        }
        process::exit_now(1)
    }
}
