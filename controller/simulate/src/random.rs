//! Seeded random numbers, and the distributions that a scenario can name.

use std::f64::consts::TAU;

use paceline_random::Rng;

/// What a stream of numbers is for. Each user has a stream of its own, so that two policies meet
/// the same arrivals and the same costs.
#[derive(Clone, Copy)]
pub enum Purpose {
    Arrivals,
    Agent,
    Cost,
}

/// One stream.
#[derive(Clone, Debug)]
pub struct Random(Rng);

impl Random {
    pub fn new(seed: u64, purpose: Purpose, index: usize) -> Self {
        let stream: u64 = Rng((purpose as u64) << 32 | index as u64).bits();
        Self(Rng(Rng(Rng(seed).bits() ^ stream).bits()))
    }

    /// A new stream, whose use does not disturb this one.
    pub fn fork(&mut self) -> Self {
        Self(Rng(self.0.bits()))
    }

    /// Strictly between 0 and 1.
    pub fn unit(&mut self) -> f64 {
        ((self.0.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.below(count)
    }
}

/// A quantity that is never negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distribution {
    Fixed(f64),
    /// With this mean.
    Exponential(f64),
    Uniform(f64, f64),
    /// Its ends are three standard deviations from its mean, and it is clipped there.
    Normal(f64, f64),
}

impl Distribution {
    pub fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Exponential(mean) => -mean * random.unit().ln(),
            Self::Uniform(low, high) => low + (high - low) * random.unit(),
            Self::Normal(low, high) => {
                let score: f64 = (-2.0 * random.unit().ln()).sqrt() * (TAU * random.unit()).cos();
                (self.mean() + score * (high - low) / 6.0).clamp(low, high)
            }
        }
    }

    pub fn mean(self) -> f64 {
        match self {
            Self::Fixed(mean) | Self::Exponential(mean) => mean,
            Self::Uniform(low, high) | Self::Normal(low, high) => (low + high) / 2.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_distribution_has_its_mean_and_its_spread() {
        for (distribution, mean, deviation) in [
            (Distribution::Fixed(3.0), 3.0, 0.0),
            (Distribution::Exponential(2.0), 2.0, 2.0),
            (Distribution::Uniform(1.0, 7.0), 4.0, 3f64.sqrt()),
            (Distribution::Normal(40.0, 100.0), 70.0, 10.0),
        ] {
            let mut random = Random::new(1, Purpose::Cost, 0);
            let draws: Vec<f64> = (0..50_000).map(|_| distribution.draw(&mut random)).collect();
            let found = draws.iter().sum::<f64>() / 5e4;
            let spread = (draws.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 5e4).sqrt();
            assert!((found - mean).abs() <= 0.02 * deviation, "{distribution:?}: {found}");
            assert!((spread - deviation).abs() <= 0.02 * deviation, "{distribution:?}: {spread}");
        }
    }
}
