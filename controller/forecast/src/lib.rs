//! Forecasts of a host's load. Pure: no clock, file or socket.

mod holt;

pub use holt::Holt;

/// How many cycles ahead the short, the medium and the long forecast look.
pub const HORIZONS: [u32; 3] = [1, 3, 5];

/// Learns a series one sample at a time.
pub trait Forecaster: Send {
    /// Takes the next sample. One that is not finite is a gap.
    fn observe(&mut self, sample: f64);

    /// The sample expected this many steps after the last. `None` before the first.
    fn forecast(&self, steps: u32) -> Option<f64>;
}

/// A forecaster that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// The default, which is Holt's.
    Auto,
    /// See [`Holt`].
    Holt,
}

impl Model {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[("auto", Self::Auto), ("holt", Self::Holt)];

    /// A forecaster that has seen nothing.
    pub fn start(self) -> Box<dyn Forecaster> {
        match self {
            Self::Auto | Self::Holt => Box::new(Holt::default()),
        }
    }
}
