//! Makes one forecast of the experts', with weights that grow exponentially with their success.
//!
//! Each regime has its own scores, kept over a short and a long memory. The short one follows a
//! series that changes its behaviour, and the long one finds a slight advantage.

use std::collections::VecDeque;

use super::jumps::Regime;
use super::panel::{EXPERTS, Panel, Row};

/// The part of a score that outlives a sample, in the short and the long memory.
const KEPT: [f64; 2] = [0.93, 0.998];

/// The logarithm of a weight grows by this much for a lead that chance could just explain.
const LEARNING_RATE: f64 = 1.5;

/// The weight that is left out at each end, so that one wild expert does no harm.
const TRIMMED: f64 = 0.25;

/// Scores from earlier jumps are not used for a jump that is this many times as large.
const UNLIKE: f64 = 8.0;

/// How the experts have done in one regime, over one memory.
#[derive(Clone, Debug)]
struct Scores {
    prior: Row,
    /// How much less error each has made than the blend.
    leads: Row,
    /// The total by which trusted experts' errors differed from the blend's.
    spread: f64,
    cases: f64,
    /// The most that the experts have lately disagreed.
    widest: f64,
    /// They add up to 1.
    weights: Row,
}

impl Scores {
    fn new(regime: Regime) -> Self {
        let prior: Row = normalised(Panel::prior(regime).row());
        Self { prior, leads: [0.0; _], spread: 0.0, cases: 0.0, widest: 0.0, weights: prior }
    }

    fn learn(&mut self, errors: &Row, blended_error: f64, kept: f64) {
        self.spread *= kept;
        self.cases = kept * self.cases + 1.0;
        for ((lead, weight), error) in self.leads.iter_mut().zip(self.weights).zip(errors) {
            *lead = kept * *lead + (blended_error - error);
            self.spread += weight * (blended_error - error).abs();
        }
        let chance: f64 = self.spread / self.cases.sqrt();
        if chance.is_normal() {
            let best: f64 = self.leads.into_iter().fold(f64::MIN, f64::max);
            self.weights = normalised(std::array::from_fn(|expert| {
                // The floor keeps `exp` off its slow path, and the weight off zero.
                let behind: f64 = (LEARNING_RATE * (self.leads[expert] - best) / chance).max(-50.0);
                self.prior[expert] * behind.exp()
            }));
        }
    }

    /// The weights for forecasts that lie `width` apart.
    fn weights(&self, regime: Regime, width: f64) -> &Row {
        let jumped = matches!(regime, Regime::Jumped | Regime::Stayed);
        if jumped && width > UNLIKE * self.widest { &self.prior } else { &self.weights }
    }
}

/// The weighted mean of the middle forecasts. `order` sorts them.
fn middle(forecasts: &Row, order: &[usize; EXPERTS], weights: &Row) -> f64 {
    let inside = |weight: f64| weight.clamp(TRIMMED, 1.0 - TRIMMED);
    // Summing differences gives the forecast exactly when all agree on it.
    let mut below: f64 = 0.0;
    let mut total: f64 = 0.0;
    for expert in *order {
        let through: f64 = below + weights[expert];
        total += (inside(through) - inside(below)) * (forecasts[expert] - forecasts[0]);
        below = through;
    }
    forecasts[0] + total / (1.0 - 2.0 * TRIMMED)
}

fn normalised(weights: Row) -> Row {
    let total: f64 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

/// The forecasts for a sample that is still to come.
#[derive(Clone, Debug)]
struct Pending {
    regime: Regime,
    forecasts: Row,
    /// From the lowest forecast to the highest.
    width: f64,
    blends: [f64; 2],
}

/// For one horizon.
#[derive(Clone, Debug)]
pub struct Blend {
    /// By regime, then by memory.
    scores: [[Scores; 2]; Regime::ALL.len()],
    /// The recent error of each memory's blend.
    errors: [f64; 2],
    pending: VecDeque<Pending>,
}

impl Default for Blend {
    fn default() -> Self {
        let scores: [[Scores; 2]; Regime::ALL.len()] =
            Regime::ALL.map(|regime| KEPT.map(|_| Scores::new(regime)));
        Self { scores, errors: [0.0; 2], pending: VecDeque::new() }
    }
}

impl Blend {
    /// Scores the forecasts made `steps` before `sample`, and blends the experts' new ones.
    pub fn advance(&mut self, sample: f64, forecasts: Row, regime: Regime, steps: usize) -> f64 {
        if self.pending.len() == steps
            && let Some(due) = self.pending.pop_front()
        {
            let errors: Row = due.forecasts.map(|forecast| (forecast - sample).abs());
            for (memory, scores) in self.scores[due.regime as usize].iter_mut().enumerate() {
                let error: f64 = (due.blends[memory] - sample).abs();
                scores.learn(&errors, error, KEPT[memory]);
                scores.widest = due.width.max(KEPT[memory] * scores.widest);
                self.errors[memory] = 0.99 * self.errors[memory] + error;
            }
        }
        let mut order: [usize; EXPERTS] = std::array::from_fn(|expert| expert);
        order.sort_unstable_by(|a, b| forecasts[*a].total_cmp(&forecasts[*b]));
        let width: f64 = forecasts[order[EXPERTS - 1]] - forecasts[order[0]];
        let blend = |scores: &Scores| middle(&forecasts, &order, scores.weights(regime, width));
        let blends: [f64; 2] = self.scores[regime as usize].each_ref().map(blend);
        self.pending.push_back(Pending { regime, forecasts, width, blends });
        // The memory with 2% less error gets about two thirds.
        let odds: f64 = (self.errors[0] / self.errors[1]).powi(30);
        let short: f64 = if odds.is_nan() { 0.5 } else { 1.0 / (1.0 + odds) };
        blends[1] + short * (blends[0] - blends[1])
    }
}
