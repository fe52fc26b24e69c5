//! The random strategy of Cunha, Santos and Belo, "Enhancing Load Distribution Strategies Through
//! Simulation".
//!
//! The paper only names it. Here each overloaded host draws one other host, whatever its load.

use paceline_random::Rng;

use super::policy::{Field, Pair, Policy, Side};

pub struct Random(pub Rng);

impl Policy for Random {
    fn federates(&self, source: &Side, _: &Side, field: &Field) -> usize {
        usize::from(field.overloaded(source))
    }

    /// One draw for each host, on the short horizon.
    fn pairs(&mut self, fields: &[Field]) -> Vec<Pair> {
        let Some(field) = fields.first() else { return Vec::new() };
        let pairs = field.sources.iter().filter_map(|&source| {
            let mut others = field.destinations.iter().filter(|other| other.host != source.host);
            let drawn = self.0.uniform() * others.clone().count() as f64;
            let destination: Side = *others.nth(drawn as usize)?;
            let federates: usize = self.federates(&source, &destination, field);
            (federates > 0).then_some(Pair {
                source,
                destination,
                horizon: field.horizon,
                federates,
            })
        });
        pairs.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::published::policy::fixtures::field;

    #[test]
    fn only_an_overloaded_host_draws_and_every_other_is_as_likely() {
        let mut field = field(0, &[0.9, 0.54], &[0.1, 0.2, 0.5, 0.9]);
        field.destinations.iter_mut().zip([1, 2, 3, 0]).for_each(|(side, host)| side.host = host);
        let mut policy = Random(Rng(1));
        let mut drawn = [0; 4];
        for pair in (0..900).flat_map(|_| policy.pairs(std::slice::from_ref(&field))) {
            assert_eq!(pair.source.load, 0.9);
            drawn[pair.destination.host] += 1;
        }
        assert!(drawn[0] == 0 && drawn[1..].iter().all(|n| (250..350).contains(n)), "{drawn:?}");
    }
}
