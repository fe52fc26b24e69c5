//! The published variants of Holt's model whose weights are fixed.

use crate::forecaster::horizon;
use crate::{Forecaster, Holt};

/// Holt's forecast, but never above the highest sample so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cutoff {
    holt: Holt,
    highest: Option<f64>,
}

impl Forecaster for Cutoff {
    fn observe(&mut self, sample: f64) {
        if sample.is_finite() {
            self.holt.observe(sample);
            self.highest = Some(self.highest.map_or(sample, |highest| highest.max(sample)));
        }
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        Some(self.holt.forecast(steps)?.min(self.highest?))
    }
}

/// Holt's model, whose trend is turned round when the load moves sharply against it.
///
/// The paper compares the move with the trend of the cycle before, so the trend is turned before
/// the sample is smoothed in.
#[derive(Clone, Copy, Debug)]
pub struct ReverseTrend {
    holt: Holt,
    threshold: f64,
    previous: Option<f64>,
}

impl ReverseTrend {
    /// The default threshold. The paper gives none.
    pub const THRESHOLD: f64 = 0.1;

    /// A move is sharp when it is more than `threshold` times the sample before it.
    pub fn new(holt: Holt, threshold: f64) -> Self {
        Self { holt, threshold, previous: None }
    }
}

impl Forecaster for ReverseTrend {
    fn observe(&mut self, sample: f64) {
        if !sample.is_finite() {
            return;
        }
        if let Some(previous) = self.previous.replace(sample)
            && (sample - previous).abs() > self.threshold * previous.abs()
        {
            self.holt.turn_towards(sample - previous);
        }
        self.holt.observe(sample);
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        self.holt.forecast(steps)
    }
}

/// A system for each horizon, which smooths more the further it looks.
#[derive(Clone, Copy, Debug)]
pub struct Separate<F>([F; 3]);

impl<F> Separate<F> {
    /// Makes each system from Holt's model with the paper's weights for its horizon.
    pub fn new(system: impl Fn(Holt) -> F) -> Self {
        Self([Holt::new(0.85, 0.36), Holt::new(0.08, 0.09), Holt::new(0.05, 0.05)].map(system))
    }
}

impl<F: Forecaster> Forecaster for Separate<F> {
    fn observe(&mut self, sample: f64) {
        self.0.iter_mut().for_each(|system| system.observe(sample));
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        self.0[horizon(steps)].forecast(steps)
    }
}
