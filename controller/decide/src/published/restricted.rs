//! The Restricted Range policy: algorithm 3.
//!
//! Its `break` skips one pair, as its comment says. The listing skips a pair whose loads both
//! rise, while the prose skips one whose source does not rise. This follows the listing.

use super::policy::{Field, Policy, Side};

pub struct Restricted;

impl Policy for Restricted {
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize {
        let doubtful: bool =
            [source, destination].iter().all(|side| !field.safe(side) && side.trend > 0.0);
        usize::from(field.straddles(source, destination) && !doubtful)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::judge;

    #[test]
    fn each_branch_of_the_algorithm_decides_as_published() {
        for (line, source, destination, expected) in [
            (8, (0.58, 0.1), (0.42, 0.1), 0),
            (10, (0.58, 0.0), (0.42, 0.1), 1),
            (10, (0.58, -0.1), (0.42, 0.1), 1),
            (13, (0.58, 0.1), (0.42, -0.1), 1),
            (16, (0.58, 0.1), (0.3, 0.1), 1),
            (19, (0.7, 0.1), (0.42, 0.1), 1),
        ] {
            assert_eq!(judge(&Restricted, source, destination), expected, "line {line}");
        }
    }

    #[test]
    fn a_host_in_the_balanced_band_is_in_no_pair() {
        assert_eq!(judge(&Restricted, (0.54, 0.0), (0.1, 0.0)), 0);
        assert_eq!(judge(&Restricted, (0.9, 0.0), (0.46, 0.0)), 0);
    }
}
