//! The Fuzzy policy: table II.
//!
//! The loads from the balanced band to the highest make three equal classes, and so do those down
//! to the lowest. An earlier paper by the same authors lists other rules; the table holds.

use super::policy::{Field, Policy, Side};

/// Federates to move. Rows are the source's class and columns the destination's: slightly, plainly
/// and extremely far from the balanced band.
const RULES: [[usize; 3]; 3] = [[0, 1, 1], [0, 1, 1], [0, 1, 2]];

pub struct Fuzzy;

impl Policy for Fuzzy {
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize {
        if !field.straddles(source, destination) {
            return 0;
        }
        let beyond = |load: f64| (load - field.mean).abs() - field.tolerance;
        let class = |load: f64, end: f64| ((3.0 * beyond(load) / beyond(end)) as usize).min(2);
        RULES[class(source.load, field.highest)][class(destination.load, field.lowest)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::judge;

    #[test]
    fn each_row_of_the_table_holds_at_both_ends_of_its_classes() {
        let extremely_over = [0.86, 1.0];
        let over = [0.71, 0.84];
        let slightly_over = [0.56, 0.69];
        let extremely_under = [0.0, 0.14];
        let under = [0.16, 0.29];
        let slightly_under = [0.31, 0.44];
        for (sources, destinations, expected) in [
            (extremely_over, extremely_under, 2),
            (extremely_over, under, 1),
            (extremely_over, slightly_under, 0),
            (over, extremely_under, 1),
            (over, under, 1),
            (over, slightly_under, 0),
            (slightly_over, extremely_under, 1),
            (slightly_over, under, 1),
            (slightly_over, slightly_under, 0),
        ] {
            for (high, low) in
                sources.into_iter().flat_map(|high| destinations.map(|low| (high, low)))
            {
                assert_eq!(
                    judge(&Fuzzy, (high, 0.0), (low, 0.0)),
                    expected,
                    "{high} against {low}"
                );
            }
        }
    }

    #[test]
    fn a_host_in_the_balanced_band_is_in_no_pair() {
        assert_eq!(judge(&Fuzzy, (0.54, 0.0), (0.0, 0.0)), 0);
    }
}
