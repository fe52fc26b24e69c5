//! The experts, and how far each is trusted before anything is known of it.

use super::jumps::Regime;

pub const EXPERTS: usize = 15;

/// A [`Panel`] whose experts need not be told apart.
pub type Row = [f64; EXPERTS];

/// A figure for each expert.
pub struct Panel {
    pub last: f64,
    pub means: [f64; 5],
    pub medians: [f64; 3],
    pub trends: [f64; 2],
    pub seasons: [f64; 2],
    pub beat: f64,
    pub regression: f64,
}

impl Panel {
    /// Short memories lead, since they are never far wrong. A jump is taken for a step until the
    /// series has shown that it has spikes.
    pub fn prior(regime: Regime) -> Self {
        let calm = Self {
            last: 6.0,
            means: [3.0, 1.0, 1.0, 0.3, 0.1],
            medians: [1.0, 1.0, 0.5],
            trends: [0.2; 2],
            seasons: [0.1; 2],
            beat: 0.1,
            regression: 0.5,
        };
        match regime {
            Regime::Calm | Regime::Settling => calm,
            Regime::Jumped | Regime::Stayed => {
                Self { last: 20.0, means: [0.3, 0.1, 0.1, 0.1, 0.1], ..calm }
            }
        }
    }

    pub fn row(&self) -> Row {
        let single: [f64; 3] = [self.last, self.beat, self.regression];
        let groups: [&[f64]; 5] =
            [&single, &self.means, &self.medians, &self.trends, &self.seasons];
        let mut row: Row = [0.0; _];
        row.iter_mut().zip(groups.into_iter().flatten()).for_each(|(slot, one)| *slot = *one);
        row
    }
}
