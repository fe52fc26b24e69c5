//! Experts for a load that repeats itself.

use super::averages::{median, smooth};

/// The longest period, in samples.
const LONGEST: usize = 128;

/// A forecast is the median of this many periods.
const REPEATS: usize = 5;

/// How many samples the longest period needs. So many are kept, once there are so many.
pub const REACH: usize = REPEATS * LONGEST + 8;

/// Finds the lag at which a series is most like itself.
#[derive(Clone, Debug, Default)]
pub struct Season {
    /// The mean distance between samples at each lag from 1.
    distances: Vec<f64>,
    period: Option<usize>,
}

impl Season {
    /// Takes the last of `past`.
    pub fn observe(&mut self, past: &[f64]) {
        let [before @ .., sample] = past else { return };
        let lags = self.distances.len();
        if lags < before.len().min(LONGEST) {
            self.distances.push(self.distances.iter().sum::<f64>() / lags.max(1) as f64);
        }
        for (distance, earlier) in self.distances.iter_mut().zip(before.iter().rev()) {
            smooth(distance, (sample - earlier).abs(), past.len() / 2, 0.01);
        }
        let mut total: f64 = 0.0;
        let mut least = f64::INFINITY;
        self.period = None;
        for (lag, distance) in (1..).zip(&self.distances) {
            total += distance;
            // Short lags are close in any smooth series, so a period has to be a dip. Its
            // multiples dip as well, and are handicapped.
            let handicapped: f64 = distance * (1.0 + 0.001 * lag as f64);
            if distance * (lag as f64) < 0.95 * total && handicapped < least {
                self.period = Some(lag);
                least = handicapped;
            }
        }
    }

    /// What earlier periods did at that point, and the same shifted to the present level.
    pub fn forecasts(&self, past: &[f64], steps: usize) -> [f64; 2] {
        let now: usize = past.len() - 1;
        let Some(period) = self.period else { return [past[now]; 2] };
        let typical = |at: usize| {
            let earlier = (1..).map_while(|repeat| at.checked_sub(repeat * period));
            let mut room: [f64; REPEATS] = [past[now]; _];
            let known = room.iter_mut().zip(earlier.filter_map(|at| past.get(at)));
            let count: usize = known.map(|(slot, sample)| *slot = *sample).count();
            median(&mut room[..count.max(1)])
        };
        let recent: [usize; 3] = [0, 1, 2].map(|back| now.saturating_sub(back));
        let shift: f64 = median(&mut recent.map(|at| past[at] - typical(at)));
        let expected: f64 = typical(now + steps);
        [expected, expected + shift]
    }
}
