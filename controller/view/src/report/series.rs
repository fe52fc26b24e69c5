//! Series of a bounded length, which grow coarser as a run goes on.

/// The most buckets in a series. One that has filled them has at least half as many.
pub const BUCKETS: usize = 400;

/// A figure that can be added up and drawn. Federates do ask for a time of infinity.
pub fn usable(value: impl Into<Option<f64>>) -> Option<f64> {
    value.into().filter(|value| value.abs() < 1e100)
}

#[derive(Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    pub fn add(&mut self, value: impl Into<Option<f64>>) {
        if let Some(value) = usable(value) {
            self.sum += value;
            self.count += 1;
        }
    }

    pub fn merge(self, other: &Self) -> Self {
        Self { sum: self.sum + other.sum, count: self.count + other.count }
    }

    pub fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

/// The mean of a figure in each bucket of wall time.
#[derive(Clone, Default)]
pub struct Series(Vec<Mean>);

impl Series {
    pub fn add(&mut self, bucket: usize, value: impl Into<Option<f64>>) {
        let Some(value) = usable(value) else { return };
        if self.0.len() <= bucket {
            self.0.resize(bucket + 1, Mean::default());
        }
        self.0[bucket].add(value);
    }

    /// Makes each two buckets one.
    pub fn halve(&mut self) {
        self.0 =
            self.0.chunks(2).map(|two| two.iter().fold(Mean::default(), Mean::merge)).collect();
    }

    pub fn get(&self, bucket: usize) -> Option<f64> {
        self.0.get(bucket)?.get()
    }

    /// Each bucket that has a value.
    pub fn points(&self) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        self.0.iter().enumerate().filter_map(|(bucket, mean)| Some((bucket, mean.get()?)))
    }

    /// Of every value that was added.
    pub fn mean(&self) -> Option<f64> {
        self.0.iter().fold(Mean::default(), Mean::merge).get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

            #[test]
            fn halving_gives_what_wider_buckets_would_have(values in prop::collection::vec((0..40usize, -99..99), 0..60)) {
                let mut fine = Series::default();
    let mut coarse = Series::default();
                for (bucket, value) in values {
                    fine.add(bucket, f64::from(value));
                    fine.add(bucket, f64::INFINITY);
                    coarse.add(bucket / 2, f64::from(value));
                }
                fine.halve();
                prop_assert!(fine.points().eq(coarse.points()));
            }
        }
}
