//! The Impact Factor policy: equation 9, over the pairs of all three horizons at once.
//!
//! The equation divides by the destination's load. An idle destination counts as having a tiny
//! one, so it ranks first, and the most loaded source still gets it.

use super::policy::{Field, Pair, Policy, Side, approved};

const IDLE: f64 = 1e-9;

pub struct Impact;

impl Policy for Impact {
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize {
        usize::from(field.straddles(source, destination))
    }

    fn pairs(&mut self, fields: &[Field]) -> Vec<Pair> {
        let mut edges: Vec<(f64, Pair)> = Vec::new();
        for field in fields {
            let impact =
                |pair: &Pair| (pair.source.load - field.mean) / pair.destination.load.max(IDLE);
            edges.extend(approved(self, field).into_iter().map(|pair| (impact(&pair), pair)));
        }
        edges.sort_by(|a, b| b.0.total_cmp(&a.0));
        edges.into_iter().map(|(_, pair)| pair).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::field;

    fn order(fields: &[Field]) -> Vec<(f64, f64)> {
        Impact.pairs(fields).iter().map(|pair| (pair.source.load, pair.destination.load)).collect()
    }

    #[test]
    fn pairs_of_all_horizons_rank_by_excess_over_the_destinations_load() {
        // The impacts are 2, 1, 0.5 and 0.25 on the short horizon, and 1.5 on the long.
        let fields = [field(0, &[0.9, 0.6], &[0.2, 0.4]), field(2, &[0.95], &[0.3])];
        assert_eq!(order(&fields), [(0.9, 0.2), (0.95, 0.3), (0.9, 0.4), (0.6, 0.2), (0.6, 0.4)]);
    }

    #[test]
    fn an_idle_destination_ranks_first_and_goes_to_the_most_loaded_source() {
        let fields = [field(0, &[0.6], &[0.0]), field(1, &[1.0], &[0.0, 0.001])];
        assert_eq!(order(&fields), [(1.0, 0.0), (0.6, 0.0), (1.0, 0.001)]);
    }

    #[test]
    fn a_host_in_the_balanced_band_is_in_no_pair() {
        assert_eq!(order(&[field(0, &[0.9, 0.54], &[0.1, 0.46])]), [(0.9, 0.1)]);
    }
}
