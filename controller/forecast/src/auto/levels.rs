//! Experts that estimate the present level, each over its own span of time.

use super::averages::{median, smooth};
use crate::{Forecaster, Holt};

const RATES: [f64; 5] = [0.5, 0.25, 0.1, 0.02, 0.002];
const WINDOWS: [usize; 3] = [3, 7, 31];

/// Means and medians forget all that came before a step.
#[derive(Clone, Debug)]
pub struct Levels {
    /// The quickest first.
    pub means: [f64; 5],
    /// The quickest first.
    pub medians: [f64; 3],
    /// A slow mean that does remember, for loads that come back.
    pub usual: f64,
    holts: [Holt; 2],
    age: usize,
}

impl Default for Levels {
    fn default() -> Self {
        let holts: [Holt; 2] = [Holt::new(0.8, 0.5), Holt::new(0.4, 0.2)];
        Self { means: [0.0; _], medians: [0.0; _], usual: 0.0, holts, age: 0 }
    }
}

impl Levels {
    /// Takes the last of `past`, whose last `age` samples belong to the present level.
    pub fn observe(&mut self, past: &[f64], age: usize) {
        let sample: f64 = past[past.len() - 1];
        let stepped = age <= std::mem::replace(&mut self.age, age);
        self.medians = WINDOWS.map(|window| {
            let mut room: [f64; WINDOWS[2]] = [0.0; _];
            let recent: &mut [f64] = &mut room[..window.min(age)];
            recent.copy_from_slice(&past[past.len() - recent.len()..]);
            median(recent)
        });
        for (mean, rate) in self.means.iter_mut().zip(RATES) {
            match stepped {
                true => *mean = self.medians[0],
                false => smooth(mean, sample, age, rate),
            }
        }
        smooth(&mut self.usual, sample, past.len(), 0.01);
        self.holts.iter_mut().for_each(|holt| holt.observe(sample));
    }

    /// Where a quick and a slow trend lead.
    pub fn trends(&self, steps: u32) -> [f64; 2] {
        self.holts.map(|holt| holt.forecast(steps).unwrap_or_default())
    }
}
