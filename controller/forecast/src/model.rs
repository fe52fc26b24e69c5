//! The forecasters by name.

use crate::auto::Auto;
use crate::forecaster::Forecaster;
use crate::genetic::Genetic;
use crate::holt::Holt;
use crate::last::Last;
use crate::variants::{Cutoff, ReverseTrend, Separate};

/// A forecaster that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// The default. See [`Auto`].
    Auto,
    /// See [`Last`].
    Last,
    /// See [`Holt`].
    Holt,
    /// See [`Cutoff`].
    Cutoff,
    /// See [`ReverseTrend`].
    Rtv,
    /// [`Separate`] systems of [`Holt`].
    Ssv,
    /// [`Separate`] systems of [`ReverseTrend`].
    Ssrt,
    /// See [`Genetic`].
    Gav,
}

impl Model {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("last", Self::Last),
        ("holt", Self::Holt),
        ("cutoff", Self::Cutoff),
        ("rtv", Self::Rtv),
        ("ssv", Self::Ssv),
        ("ssrt", Self::Ssrt),
        ("gav", Self::Gav),
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    /// A forecaster that has seen nothing.
    pub fn start(self) -> Box<dyn Forecaster> {
        match self {
            Self::Auto => Box::new(Auto::default()),
            Self::Last => Box::new(Last::default()),
            Self::Holt => Box::new(Holt::default()),
            Self::Cutoff => Box::new(Cutoff::default()),
            Self::Rtv => Box::new(ReverseTrend::new(Holt::default(), ReverseTrend::THRESHOLD)),
            Self::Ssv => Box::new(Separate::new(|holt| holt)),
            Self::Ssrt => {
                Box::new(Separate::new(|holt| ReverseTrend::new(holt, ReverseTrend::THRESHOLD)))
            }
            Self::Gav => Box::new(Genetic::default()),
        }
    }
}
