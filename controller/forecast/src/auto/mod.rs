//! The default model: a panel of simple experts, blended by how well each has done.
//!
//! No constant here has a unit. Every threshold is a multiple of something measured in the series,
//! so loads from 0 to 1 and percentages are forecast alike.

mod averages;
mod beat;
mod blend;
mod jumps;
mod levels;
mod panel;
mod regression;
mod season;

use crate::forecaster::horizon;
use crate::{Forecaster, HORIZONS};
use beat::Beat;
use blend::Blend;
use jumps::Jumps;
use levels::Levels;
use panel::Panel;
use regression::Regression;
use season::{REACH, Season};

/// Learns what suits a series at each of [`HORIZONS`]. Other horizons get the next longer one's
/// forecast, or the longest's.
#[derive(Clone, Debug, Default)]
pub struct Auto {
    /// The newest last.
    past: Vec<f64>,
    /// Whether any sample was below zero. Until one is, no forecast is.
    signed: bool,
    jumps: Jumps,
    levels: Levels,
    season: Season,
    beat: Beat,
    regressions: [Regression; 3],
    blends: [Blend; 3],
    forecasts: Option<[f64; 3]>,
}

impl Auto {
    /// Scores the forecasts that were made for this sample at one horizon, and makes the next.
    fn advance(&mut self, index: usize, sample: f64) -> f64 {
        let steps = HORIZONS[index] as usize;
        let Levels { means, medians, usual, .. } = self.levels;
        let seasons: [f64; 2] = self.season.forecasts(&self.past, steps);
        let beat: f64 = self.beat.forecast(&self.past, steps);
        let hints: [f64; 5] = [means[2], medians[2], usual, seasons[0], beat];
        let regression: f64 = self.regressions[index].advance(&self.past, hints, steps);
        let trends: [f64; 2] = self.levels.trends(HORIZONS[index]);
        let panel = Panel { last: sample, means, medians, trends, seasons, beat, regression };
        match self.blends[index].advance(sample, panel.row(), self.jumps.regime(), steps) {
            forecast if !forecast.is_finite() => sample,
            forecast if self.signed => forecast,
            forecast => forecast.max(0.0),
        }
    }
}

impl Forecaster for Auto {
    fn observe(&mut self, sample: f64) {
        if !sample.is_finite() {
            return;
        }
        if self.past.len() == REACH + REACH / 2 {
            self.past.drain(..REACH / 2);
        }
        self.past.push(sample);
        self.signed |= sample < 0.0;
        self.jumps.observe(sample, self.levels.medians[1]);
        self.levels.observe(&self.past, self.jumps.age());
        self.season.observe(&self.past);
        self.beat.observe(&self.past);
        self.forecasts = Some(std::array::from_fn(|index| self.advance(index, sample)));
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        Some(self.forecasts?[horizon(steps)])
    }
}
