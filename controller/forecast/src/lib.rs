//! Forecasts of a host's load. Pure: no clock, file or socket.
//!
//! The variants of Holt's model follow De Grande, Boukerche and Alkharboush, "Time Series-Oriented
//! Load Prediction Model and Migration Policies for Distributed Simulation Systems".

mod auto;
mod genetic;
mod holt;
mod last;
mod variants;

pub use auto::Auto;
pub use genetic::Genetic;
pub use holt::Holt;
pub use last::Last;
pub use variants::{Cutoff, ReverseTrend, Separate};

/// How many cycles ahead the short, the medium and the long forecast look.
pub const HORIZONS: [u32; 3] = [1, 3, 5];

/// Learns a series one sample at a time.
pub trait Forecaster: Send {
    /// Takes the next sample. One that is not finite is a gap.
    fn observe(&mut self, sample: f64);

    /// The sample expected this many steps after the last. `None` before the first.
    fn forecast(&self, steps: u32) -> Option<f64>;
}

/// The index of the first of [`HORIZONS`] that reaches this far, or else of the last.
fn horizon(steps: u32) -> usize {
    HORIZONS.iter().position(|reach| steps <= *reach).unwrap_or(HORIZONS.len() - 1)
}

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
