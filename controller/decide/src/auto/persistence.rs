//! Learns how much of a federate's difference from the others is still there when a move has effect.
//!
//! Costs that come and go within a few cycles cannot be chased: the move lands after they have
//! changed again. So each federate's work is drawn towards its federation's mean, as far as least
//! squares over all federates find right. Lasting differences stay whole.

/// A move is made in the cycle after its plan, and pays from the one after that.
const LAG: usize = 3;

/// The weight of the newest measurement in the long average, once there are many.
const LEAST_WEIGHT: f64 = 0.05;

/// The part of the evidence that is kept from one cycle to the next.
const KEPT: f64 = 0.9;

/// A new planner goes by the smoothed work, until this much squared difference says otherwise.
const FIRST_WEIGHTS: Features = [0.0, 1.0, 0.0];
const FIRST_EVIDENCE: f64 = 0.1;

const ROUNDS: usize = 100;

/// A federate's latest, smoothed and long-average work, each over its federation's mean, less one.
type Features = [f64; 3];

/// What is remembered of one federate.
#[derive(Clone, Copy, Default)]
pub struct Past {
    /// Those of the last cycles, the newest first.
    features: [Option<Features>; LAG],
    average: f64,
    samples: u32,
}

pub struct Persistence {
    weights: Features,
    /// Sums of each feature times each other, and times the outcome.
    products: [Features; 3],
    agreement: Features,
}

impl Default for Persistence {
    fn default() -> Self {
        Self { weights: FIRST_WEIGHTS, products: Default::default(), agreement: Default::default() }
    }
}

fn dot(a: &Features, b: &Features) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Persistence {
    /// Takes one federate's work as parts of its federation's mean. `latest` is `None` for a cycle
    /// that did not measure it well.
    pub fn observe(&mut self, past: &mut Past, latest: Option<f64>, smoothed: f64) {
        let Some(latest) = latest.map(|latest| latest - 1.0) else {
            past.features.rotate_right(1);
            past.features[0] = past.features[1];
            return;
        };
        if let Some(features) = past.features[LAG - 1] {
            for (row, feature) in features.iter().enumerate() {
                self.agreement[row] += feature * latest;
                self.products[row]
                    .iter_mut()
                    .zip(features)
                    .for_each(|(sum, by)| *sum += feature * by);
            }
        }
        past.samples = past.samples.saturating_add(1);
        past.average += LEAST_WEIGHT.max(1.0 / f64::from(past.samples)) * (latest - past.average);
        past.features.rotate_right(1);
        past.features[0] = Some([latest, smoothed - 1.0, past.average]);
    }

    /// Ends a cycle. The weights are found one at a time, which keeps each from 0 to 1.
    pub fn fit(&mut self) {
        for row in (0..3).cycle().take(3 * ROUNDS) {
            let slope: f64 = self.agreement[row] - dot(&self.products[row], &self.weights)
                + FIRST_EVIDENCE * (FIRST_WEIGHTS[row] - self.weights[row]);
            let step: f64 = slope / (self.products[row][row] + FIRST_EVIDENCE);
            self.weights[row] = (self.weights[row] + step).clamp(0.0, 1.0);
        }
        let sums = self.products.iter_mut().flatten().chain(&mut self.agreement);
        sums.for_each(|sum| *sum *= KEPT);
    }

    /// The work to expect of a federate, as a part of its federation's mean.
    pub fn expected(&self, past: &Past) -> Option<f64> {
        let excess: f64 = dot(&past.features[0]?, &self.weights);
        Some(1.0 + excess / self.weights.iter().sum::<f64>().max(1.0))
    }

    /// The part of a difference that lasts, from 0 to 1.
    pub fn lasting(&self) -> f64 {
        self.weights.iter().sum::<f64>().min(1.0)
    }
}
