//! What every forecaster does, and how far ahead it looks.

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
pub(crate) fn horizon(steps: u32) -> usize {
    HORIZONS.iter().position(|reach| steps <= *reach).unwrap_or(HORIZONS.len() - 1)
}
