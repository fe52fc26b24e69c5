//! The pacers by name.

use super::armvee::{ArmVee, Variant};
use super::auto::Auto;
use super::pacer::Pacer;

/// A pacer that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The kernel's fair share.
    Off,
    /// Weights from cost, and each lead steered to zero.
    Auto,
    /// Caps from a model of each federate's speed that is learnt as it runs.
    Arma,
    /// Caps from each federate's last speed.
    Naive,
    /// Equal caps.
    Fixed,
}

impl Pace {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("arma", Self::Arma),
        ("naive", Self::Naive),
        ("fixed", Self::Fixed),
        ("off", Self::Off),
    ];

    /// A pacer that has seen nothing. Where weights have no effect, `auto` makes do with caps to keep
    /// federations fair to each other.
    pub fn start(self, has_weights: bool) -> Option<Box<dyn Pacer>> {
        Some(match self {
            Self::Off => return None,
            Self::Auto => Box::new(Auto::new(has_weights)),
            Self::Arma => Box::new(ArmVee::new(Variant::Arma)),
            Self::Naive => Box::new(ArmVee::new(Variant::Naive)),
            Self::Fixed => Box::new(ArmVee::new(Variant::Fixed)),
        })
    }
}
