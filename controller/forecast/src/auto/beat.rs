//! The expert for a small periodic job on top of a load that wanders.
//!
//! The wandering hides such a period in the samples, but not in the changes between them.

use super::season::REACH;

/// The longest period, in samples.
const LONGEST: usize = 64;

/// A forecast is the mean of at most this many periods.
const REPEATS: usize = 32;

/// The part of an agreement that outlives a sample.
const KEPT: f64 = 0.998;

/// Finds the lag at which changes agree most.
#[derive(Clone, Debug, Default)]
pub struct Beat {
    /// At each lag from 1.
    agreements: Vec<f64>,
    period: Option<usize>,
}

impl Beat {
    /// Takes the last of `past`.
    pub fn observe(&mut self, past: &[f64]) {
        let [.., previous, sample] = past else { return };
        let change: f64 = sample - previous;
        self.agreements.resize((past.len() - 2).min(LONGEST), 0.0);
        for (agreement, pair) in self.agreements.iter_mut().zip(past.windows(2).rev().skip(1)) {
            let earlier: f64 = pair[1] - pair[0];
            // The product would let one pair of spikes decide.
            let shared: f64 = change.abs().min(earlier.abs()).copysign(change * earlier);
            *agreement = KEPT * *agreement + shared;
        }
        let mut most: f64 = 0.0;
        self.period = None;
        for (lag, agreement) in (1..).zip(&self.agreements).skip(1) {
            let handicapped: f64 = agreement * (1.0 - 0.003 * lag as f64);
            if handicapped > most {
                self.period = Some(lag);
                most = handicapped;
            }
        }
    }

    /// The last sample, plus the change that followed this point in earlier periods.
    pub fn forecast(&self, past: &[f64], steps: usize) -> f64 {
        let now: usize = past.len() - 1;
        let Some(period) = self.period else { return past[now] };
        let backs = (steps.div_ceil(period) * period..=now.min(REACH - 1)).step_by(period);
        let changes = backs.take(REPEATS).map(|back| past[now - back + steps] - past[now - back]);
        // Counting from one shrinks a mean of few periods towards no change.
        let (total, count): (f64, f64) =
            changes.fold((0.0, 1.0), |(total, count), change| (total + change, count + 1.0));
        past[now] + total / count
    }
}
