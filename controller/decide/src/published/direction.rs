//! The Direction Ratio policy: algorithm 4.
//!
//! The ratio is the source's trend over the destination's. It is taken between their sizes: with
//! signs, the test on line 17 could never fail. A level destination makes it larger than any limit.

use super::policy::{Field, Policy, Side};

const RATIO: f64 = 0.5;

pub struct Direction;

impl Policy for Direction {
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize {
        let pace: f64 = source.trend.abs();
        let limit: f64 = RATIO * destination.trend.abs();
        let approved: bool = match (field.safe(source), field.safe(destination)) {
            (false, false) => false,
            (true, true) => true,
            _ if destination.trend > 0.0 => pace > limit,
            _ => source.trend > 0.0 && pace < limit,
        };
        usize::from(field.straddles(source, destination) && approved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::judge;

    #[test]
    fn two_safe_hosts_are_always_paired_and_two_unsafe_ones_never() {
        for trend in [-0.1, 0.0, 0.1] {
            assert_eq!(judge(&Direction, (0.58, 0.1), (0.42, trend)), 0);
            assert_eq!(judge(&Direction, (0.7, -0.1), (0.3, trend)), 1);
        }
    }

    #[test]
    fn with_one_safe_host_each_branch_decides_as_published() {
        for (line, source, destination, expected) in [
            (11, 0.06, 0.1, 1),
            (13, 0.04, 0.1, 0),
            (18, 0.04, -0.1, 1),
            (20, 0.06, -0.1, 0),
            (20, 0.06, 0.0, 0),
            (23, -0.01, -0.1, 0),
            (23, 0.0, 0.0, 0),
        ] {
            for (high, low) in [(0.7, 0.42), (0.58, 0.3)] {
                let moved = judge(&Direction, (high, source), (low, destination));
                assert_eq!(moved, expected, "line {line}, {high} against {low}");
            }
        }
    }

    #[test]
    fn a_host_in_the_balanced_band_is_in_no_pair() {
        assert_eq!(judge(&Direction, (0.9, 0.1), (0.46, 0.1)), 0);
    }
}
