//! The default model: a panel of simple experts, blended by how well each has done.

mod blend;
mod levels;
mod regression;
mod season;

use crate::{Forecaster, HORIZONS, horizon};
use blend::Blend;
use levels::Levels;
use regression::Regression;
use season::Season;

fn k(_: usize, d: f64) -> f64 {
    d
}

const EXPERTS: usize = 14;

/// Learns what suits a series at each horizon.
#[derive(Clone, Debug, Default)]
pub struct Auto {
    /// The newest last.
    past: Vec<f64>,
    levels: Levels,
    season: Season,
    regressions: [Regression; 3],
    blends: [Blend; 3],
    forecasts: Option<[f64; 3]>,
}

impl Forecaster for Auto {
    fn observe(&mut self, sample: f64) {
        if !sample.is_finite() {
            return;
        }
        if self.past.len() == 2 * season::REACH {
            self.past.drain(..season::REACH);
        }
        self.past.push(sample);
        self.levels.observe(&self.past);
        self.season.observe(&self.past);
        self.forecasts = Some(std::array::from_fn(|index| {
            let steps: usize = HORIZONS[index] as usize;
            let l = self.levels.forecasts(steps);
            let s = self.season.forecasts(&self.past, steps);
            let r = self.regressions[index].step(&self.past, [l[3], l[4], l[7], s[0]], steps);
            let mut e = [r; EXPERTS];
            e[..11].copy_from_slice(&l);
            e[11..13].copy_from_slice(&s);
            self.blends[index].step(sample, e, self.levels.context, steps)
        }));
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        Some(self.forecasts?[horizon(steps)])
    }
}
