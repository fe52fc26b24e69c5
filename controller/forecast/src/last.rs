//! The baseline that any model has to beat.

use crate::Forecaster;

/// Expects the last sample again.
#[derive(Clone, Copy, Debug, Default)]
pub struct Last(Option<f64>);

impl Forecaster for Last {
    fn observe(&mut self, sample: f64) {
        if sample.is_finite() {
            self.0 = Some(sample);
        }
    }

    fn forecast(&self, _steps: u32) -> Option<f64> {
        self.0
    }
}
