//! Decides how CPU is shared out and where federates run. Pure: no clock, file or socket.

mod placement;
pub mod shares;
mod threshold;

pub use placement::{Federate, Host, Move, Policy, Side, plan};
pub use threshold::Threshold;

/// A policy that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Balance {
    /// Nothing moves unless a user moves it.
    Off,
    /// The default, which is the threshold policy.
    Auto,
    /// See [`Threshold`].
    Threshold,
}

impl Balance {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] =
        &[("auto", Self::Auto), ("threshold", Self::Threshold), ("off", Self::Off)];

    /// The policy, with its default parameters.
    pub fn policy(self) -> Option<Box<dyn Policy>> {
        match self {
            Self::Off => None,
            Self::Auto | Self::Threshold => Some(Box::new(Threshold::default())),
        }
    }
}
