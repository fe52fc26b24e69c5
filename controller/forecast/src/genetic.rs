//! Holt's model, with weights that a genetic search chooses again after every sample.
//!
//! As in Alkharboush, De Grande and Boukerche, "A Genetic Algorithm Approach for Adjusting Time
//! Series Based Load Prediction". A chromosome is six bits of alpha and six of beta, each mapped
//! onto 0 to 1. Each projection in the fitness multiplies its trend by its horizon. The population
//! lives on from sample to sample.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use paceline_random::Rng;

use crate::{Forecaster, HORIZONS, Holt};

const CHROMOSOMES: usize = 50;
const ITERATIONS: usize = 50;
const MUTATION: f64 = 0.01;
const GENE: usize = 6;
const BITS: usize = 2 * GENE;

/// What an error counts for at each horizon.
const IMPORTANCE: [f64; 3] = [3.0 / 6.0, 2.0 / 6.0, 1.0 / 6.0];

/// Running totals of fitness, padded so that a search takes a fixed number of halvings.
type Wheel = [f64; CHROMOSOMES.next_power_of_two()];

/// The genetic algorithm variant.
#[derive(Clone, Debug)]
pub struct Genetic {
    holt: Holt,
    /// The newest first.
    past: VecDeque<Cycle>,
    population: [u16; CHROMOSOMES],
    rng: Rng,
    /// How many bits will be copied faithfully before the next mutation.
    faithful: usize,
}

/// A sample, with the level and the trend that it met.
#[derive(Clone, Copy, Debug)]
struct Cycle {
    sample: f64,
    level: f64,
    trend: f64,
}

/// How far from the present sample past cycles would have projected, with other weights.
///
/// Holt's projection is `level + (1 + m) trend + alpha (1 + m beta) surprise`, so all but the
/// weights is worked out once for the whole search.
#[derive(Default)]
struct Trial {
    miss: [f64; 3],
    surprise: [f64; 3],
}

impl Trial {
    /// A horizon that reaches back before the first sample counts for nothing.
    fn new(past: &VecDeque<Cycle>, present: f64) -> Self {
        let mut trial = Self::default();
        for (index, steps) in HORIZONS.into_iter().enumerate() {
            let Some(Cycle { sample, level, trend }) = past.get(steps as usize - 1) else { break };
            trial.miss[index] =
                IMPORTANCE[index] * (level + f64::from(1 + steps) * trend - present);
            trial.surprise[index] = IMPORTANCE[index] * (sample - level - trend);
        }
        trial
    }

    /// The inverse of the fitness.
    fn error(&self, chromosome: u16) -> f64 {
        let (alpha, beta): (f64, f64) = weights(chromosome);
        let error = |index: usize| {
            let gain: f64 = alpha * (1.0 + f64::from(HORIZONS[index]) * beta);
            (self.miss[index] + gain * self.surprise[index]).abs()
        };
        error(0) + error(1) + error(2)
    }
}

fn weights(chromosome: u16) -> (f64, f64) {
    const FULL: u16 = (1 << GENE) - 1;
    let weight = |gene: u16| f64::from(gene) * (1.0 / f64::from(FULL));
    (weight(chromosome >> GENE), weight(chromosome & FULL))
}

/// The chromosome under a point of the wheel. A branch here would be mispredicted half the time.
fn spin(wheel: &Wheel, point: f64) -> usize {
    let halve = |low: usize, half: usize| {
        select_unpredictable(wheel[low + half - 1] <= point, low + half, low)
    };
    [32, 16, 8, 4, 2, 1].into_iter().fold(0, halve).min(CHROMOSOMES - 1)
}

impl Genetic {
    /// The same seed and samples give the same forecasts.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng(seed);
        let population: [u16; CHROMOSOMES] =
            std::array::from_fn(|_| (rng.bits() >> (64 - BITS)) as u16);
        let faithful: usize = faithful_bits(&mut rng);
        Self { holt: Holt::default(), past: VecDeque::new(), population, rng, faithful }
    }

    /// The fittest chromosome of any generation.
    fn search(&mut self, trial: &Trial) -> u16 {
        let mut best: u16 = self.population[0];
        let mut least = f64::INFINITY;
        let mut wheel: Wheel = [f64::INFINITY; _];
        for _ in 0..ITERATIONS {
            let errors: [f64; CHROMOSOMES] = self.population.map(|one| trial.error(one));
            let mut total: f64 = 0.0;
            for (index, error) in errors.into_iter().enumerate() {
                if error < least {
                    best = self.population[index];
                    least = error;
                }
                total += 1.0 / error;
                wheel[index] = total;
            }
            if least == 0.0 {
                break;
            }
            self.cross(&wheel);
            self.mutate();
        }
        best
    }

    /// Replaces the population with children of parents chosen by roulette.
    fn cross(&mut self, wheel: &Wheel) {
        const POINTS: u64 = 1 << 24;
        let parents: [u16; CHROMOSOMES] = self.population;
        let notch = wheel[CHROMOSOMES - 1] / POINTS as f64;
        let parent = |draw: u64| parents[spin(wheel, (draw % POINTS) as f64 * notch)];
        for child in &mut self.population {
            // One draw has bits enough for both parents and the cut.
            let draw: u64 = self.rng.bits();
            let tail: u16 = (2 << (((draw >> 48) * (BITS as u64 - 1)) >> 16)) - 1;
            *child = parent(draw) & !tail | parent(draw >> 24) & tail;
        }
    }

    /// Jumps from one mutation to the next, instead of drawing a number for every bit.
    fn mutate(&mut self) {
        while self.faithful < CHROMOSOMES * BITS {
            self.population[self.faithful / BITS] ^= 1 << (self.faithful % BITS);
            self.faithful += 1 + faithful_bits(&mut self.rng);
        }
        self.faithful -= CHROMOSOMES * BITS;
    }
}

impl Default for Genetic {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Forecaster for Genetic {
    fn observe(&mut self, sample: f64) {
        if !sample.is_finite() {
            return;
        }
        let (level, trend): (f64, f64) = self.holt.state().unwrap_or((sample, 0.0));
        self.holt.observe(sample);
        let trial = Trial::new(&self.past, sample);
        // Without a surprise, all weights are equally fit.
        if trial.surprise != [0.0; 3] {
            let (alpha, beta): (f64, f64) = weights(self.search(&trial));
            self.holt.retune(alpha, beta);
        }
        self.past.truncate(HORIZONS[2] as usize - 1);
        self.past.push_front(Cycle { sample, level, trend });
    }

    fn forecast(&self, steps: u32) -> Option<f64> {
        self.holt.forecast(steps)
    }
}

/// The number of bits between two mutations, which has a geometric distribution.
fn faithful_bits(rng: &mut Rng) -> usize {
    let above_zero: f64 = rng.uniform() + f64::EPSILON / 2.0;
    (above_zero.ln() / (1.0 - MUTATION).ln()) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The newest first.
    fn past() -> VecDeque<Cycle> {
        let cycles = [
            (58.0, 50.0, 1.0),
            (0.0, 0.0, 0.0),
            (52.0, 44.0, 2.0),
            (0.0, 0.0, 0.0),
            (30.0, 42.0, -1.0),
        ];
        cycles.map(|(sample, level, trend)| Cycle { sample, level, trend }).into()
    }

    #[test]
    fn the_fitness_is_the_published_equation() {
        // With alpha 1/3 and beta 2/3, the cycles 1, 3 and 5 back project 503/9, 58 and 181/9.
        let expected = (3.0 * (56.0 - 503.0 / 9.0) + 2.0 * 2.0 + (56.0 - 181.0 / 9.0)) / 6.0;
        let found = Trial::new(&past(), 56.0).error(21 << GENE | 42);
        assert!((found - expected).abs() < 1e-12, "{found}, not {expected}");
    }

    #[test]
    fn the_search_ends_in_the_best_hundredth_of_all_chromosomes() {
        let trial = Trial::new(&past(), 56.0);
        for seed in 0..20 {
            let found = trial.error(Genetic::new(seed).search(&trial));
            let better = (0..1 << BITS).filter(|one| trial.error(*one) < found).count();
            assert!(better < 41, "seed {seed}: {better} of 4,096 are better");
        }
    }

    #[test]
    fn the_wheel_gives_each_chromosome_its_own_stretch() {
        let wheel: Wheel = std::array::from_fn(|index| (index + 1) as f64);
        assert_eq!(
            [0.0, 0.9, 1.0, 31.5, 49.9, 50.0].map(|at| spin(&wheel, at)),
            [0, 0, 1, 31, 49, 49]
        );
    }

    #[test]
    fn one_bit_in_a_hundred_mutates() {
        let mut genetic = Genetic::default();
        let mut flipped = 0;
        for _ in 0..1000 {
            genetic.population = [0; _];
            genetic.mutate();
            flipped += genetic.population.iter().map(|one| one.count_ones()).sum::<u32>();
        }
        assert!((5700..6300).contains(&flipped), "{flipped} of 600,000");
    }
}
