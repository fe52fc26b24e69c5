//! The threshold policy: algorithm 1 of Alkharboush, De Grande and Boukerche, "Federate Migration
//! Decision-Making Methods".
//!
//! Its last branch asks for more than one federate where that has just been ruled out, so it is
//! read as "at least one", like the branch above it. The paper gives no values for the thresholds,
//! and says only that they depend on the horizon and on where the two loads are heading.

use super::policy::{Field, Policy, Side};

/// A later forecast is less sure, so each horizon asks for this much more than the one before.
const PER_HORIZON: f64 = 1.25;

/// Loads that are closing in on each other may need no move.
const WHEN_CONVERGING: f64 = 1.5;

/// Moves a federate when the loads of two hosts differ by more than fixed thresholds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    /// A host below this load is idle.
    pub min: f64,
    /// Two busier hosts must differ by `min` times this.
    pub delta: f64,
    /// A host gives up its only federate above `min` times this.
    pub theta: f64,
}

impl Default for Threshold {
    fn default() -> Self {
        Self { min: 0.3, delta: 0.75, theta: 2.0 }
    }
}

impl Policy for Threshold {
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize {
        let converging: bool = source.trend < 0.0 && destination.trend > 0.0;
        let caution: f64 =
            PER_HORIZON.powi(field.horizon as i32) * if converging { WHEN_CONVERGING } else { 1.0 };
        let uneven: bool = destination.load < self.min
            || source.load - destination.load > self.min * self.delta * caution;
        let can_spare: bool = source.federates > 1
            || (source.federates == 1 && source.load > self.min * self.theta * caution);
        usize::from(uneven && can_spare)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::field;

    fn side(load: f64, trend: f64, federates: usize) -> Side {
        Side { host: 0, load, trend, federates }
    }

    fn approves(source: &Side, destination: &Side, horizon: usize) -> bool {
        let policy = Threshold { min: 0.3, delta: 0.5, theta: 2.0 };
        policy.federates(source, destination, &field(horizon, &[], &[])) == 1
    }

    #[test]
    fn each_branch_of_the_algorithm_decides_as_published() {
        for (source, federates, destination, expected) in [
            (0.35, 2, 0.25, true),
            (0.65, 1, 0.25, true),
            (0.55, 1, 0.25, false),
            (0.7, 2, 0.5, true),
            (0.6, 2, 0.5, false),
            (0.7, 1, 0.5, true),
            (0.55, 1, 0.35, false),
            (0.9, 0, 0.0, false),
        ] {
            let approved = approves(&side(source, 0.0, federates), &side(destination, 0.0, 1), 0);
            assert_eq!(approved, expected, "{source} with {federates} against {destination}");
        }
    }

    #[test]
    fn far_horizons_and_converging_loads_need_a_wider_gap() {
        assert!(approves(&side(0.7, 0.0, 2), &side(0.5, 0.0, 1), 1));
        assert!(!approves(&side(0.7, 0.0, 2), &side(0.5, 0.0, 1), 2));
        assert!(!approves(&side(0.7, -0.01, 2), &side(0.5, 0.01, 1), 0));
    }
}
