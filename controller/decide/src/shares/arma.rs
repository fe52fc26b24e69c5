//! The ARMA model of a federate's speed, with m = 2 and n = 1.
//!
//! The paper says only that its weights are updated in every interval. Here that is recursive least
//! squares with forgetting.

use super::caps::Line;

const FORGETTING: f64 = 0.95;

/// The covariance that it begins with, and never exceeds however little the caps vary.
const UNCERTAINTY: f64 = 1e3;

/// The last two speeds, this interval's cap and the last one's.
type Terms = [f64; 4];

pub struct Arma {
    weights: Terms,
    covariance: [Terms; 4],
    /// Speeds are learnt in this unit, so that all four terms are about 1.
    unit: f64,
    speeds: [f64; 2],
    cap: f64,
    samples: usize,
}

fn dot(a: &Terms, b: &Terms) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Arma {
    /// From a first interval, whose speed is above zero.
    pub fn new(cap: f64, speed: f64) -> Self {
        let covariance: [Terms; 4] = std::array::from_fn(|row| {
            std::array::from_fn(|column| if row == column { UNCERTAINTY } else { 0.0 })
        });
        Self { weights: [0.0; 4], covariance, unit: speed, speeds: [1.0; 2], cap, samples: 0 }
    }

    /// An interval has run at this cap and this speed. A speed that was only predicted teaches nothing.
    pub fn observe(&mut self, cap: f64, speed: f64, measured: bool) {
        let terms: Terms = [self.speeds[0], self.speeds[1], cap, self.cap];
        let speed: f64 = speed / self.unit;
        if measured {
            self.learn(&terms, speed);
        }
        self.speeds = [speed, self.speeds[0]];
        self.cap = cap;
    }

    /// The next interval's speed. `None` until each weight has had a sample, or while more CPU
    /// does not seem to help.
    pub fn line(&self) -> Option<Line> {
        let past: Terms = [self.speeds[0], self.speeds[1], 0.0, self.cap];
        let line = Line {
            gain: self.weights[2] * self.unit,
            offset: dot(&self.weights, &past) * self.unit,
        };
        (self.samples >= self.weights.len() && line.gain > 0.0 && line.speed(1.0).is_finite())
            .then_some(line)
    }

    fn learn(&mut self, terms: &Terms, speed: f64) {
        let trace: f64 = (0..4).map(|index| self.covariance[index][index]).sum();
        let forgetting: f64 = if trace < 4.0 * UNCERTAINTY { FORGETTING } else { 1.0 };
        let spread: Terms = self.covariance.map(|row| dot(&row, terms));
        let error: f64 = speed - dot(&self.weights, terms);
        let scale: f64 = forgetting + dot(terms, &spread);
        for (row, along) in spread.iter().enumerate() {
            self.weights[row] += along * error / scale;
            self.covariance[row] = std::array::from_fn(|column| {
                (self.covariance[row][column] - along * spread[column] / scale) / forgetting
            });
        }
        self.samples += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_the_weights_of_a_process_that_obeys_it() {
        let mut model = Arma::new(0.5, 100.0);
        let mut speeds = [100.0; 2];
        let mut last_cap = 0.5;
        for step in 0..200 {
            let cap = 0.5 + 0.4 * f64::from(step * step).sin();
            let speed = 0.3 * speeds[0] + 0.1 * speeds[1] + 150.0 * cap - 20.0 * last_cap;
            model.observe(cap, speed, true);
            speeds = [speed, speeds[0]];
            last_cap = cap;
        }
        let Line { gain, offset } = model.line().unwrap();
        assert!(
            (gain - 150.0).abs() < 0.01
                && (offset - (0.3 * speeds[0] + 0.1 * speeds[1] - 20.0 * last_cap)).abs() < 0.01
        );
    }

    #[test]
    fn a_gain_that_is_not_positive_gives_no_prediction() {
        let mut model = Arma::new(0.5, 100.0);
        for step in 0..50 {
            let cap = 0.5 + 0.4 * f64::from(step * step).sin();
            model.observe(cap, 150.0 - 100.0 * cap, true);
        }
        assert_eq!(model.line(), None);
    }
}
