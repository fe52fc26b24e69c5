//! Holt's model: a smoothed level and a smoothed trend.
//!
//! As in Alkharboush, De Grande and Boukerche, "Federate Migration Decision-Making Methods": the
//! first sample is the first level, and the first trend is zero.

use crate::Forecaster;

/// Holt's double exponential smoothing.
#[derive(Clone, Copy, Debug)]
pub struct Holt {
    alpha: f64,
    beta: f64,
    level: Option<f64>,
    trend: f64,
}

impl Holt {
    /// With these weights, from 0 to 1, on the newest level and the newest trend.
    pub fn new(alpha: f64, beta: f64) -> Self {
        Self { alpha, beta, level: None, trend: 0.0 }
    }

    /// The level and the trend. `None` before the first sample.
    pub(crate) fn state(&self) -> Option<(f64, f64)> {
        Some((self.level?, self.trend))
    }

    /// Weighs the samples to come differently, and keeps what it has learnt.
    pub(crate) fn retune(&mut self, alpha: f64, beta: f64) {
        self.alpha = alpha;
        self.beta = beta;
    }

    /// Turns the trend round if it runs against `change`.
    pub(crate) fn turn_towards(&mut self, change: f64) {
        self.trend = self.trend.copysign(change);
    }
}

impl Default for Holt {
    fn default() -> Self {
        Self::new(0.36, 0.36)
    }
}

impl Forecaster for Holt {
    fn observe(&mut self, sample: f64) {
        if !sample.is_finite() {
            return;
        }
        let before: f64 = self.level.unwrap_or(sample);
        let level: f64 = self.alpha * sample + (1.0 - self.alpha) * (before + self.trend);
        self.trend = self.beta * (level - before) + (1.0 - self.beta) * self.trend;
        self.level = Some(level);
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        Some(self.level? + f64::from(steps) * self.trend)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::HORIZONS;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn it_follows_the_equations() {
        let mut holt = Holt::new(0.5, 0.25);
        assert_eq!(holt.forecast(1), None);
        // Levels 8, 12, 10.5; trends 0, 1, 0.375.
        [8.0, 16.0, f64::NAN, 8.0].into_iter().for_each(|sample| holt.observe(sample));
        assert_eq!(HORIZONS.map(|steps| holt.forecast(steps).unwrap()), [10.875, 11.625, 12.375]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn it_learns_any_straight_line(start in -10.0..10.0f64, slope in -1.0..1.0f64) {
            let mut holt = Holt::default();
            (0..100).for_each(|step| holt.observe(start + slope * f64::from(step)));
            prop_assert!((holt.forecast(5).unwrap() - (start + slope * 104.0)).abs() < 1e-6);
        }
    }
}
