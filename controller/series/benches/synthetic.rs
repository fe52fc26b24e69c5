//! Prints how `auto` does on seeded series of many kinds, against the best other model for each.

mod shared;

use std::f64::consts::TAU;

use paceline_forecast::Model;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use shared::{Ratios, against_best, ratios, shown};

const SERIES: u8 = 8;
const SAMPLES: usize = 600;

/// What a kind of series remembers between samples.
struct State {
    random: TestRng,
    step: usize,
    period: f64,
    level: f64,
    other: f64,
}

impl State {
    fn uniform(&mut self) -> f64 {
        self.random.random()
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    fn phase(&self) -> f64 {
        (self.step as f64 / self.period).fract()
    }

    /// The level, which is drawn again with this chance.
    fn stepping(&mut self, chance: f64) -> f64 {
        if self.uniform() < chance {
            self.level = self.uniform();
        }
        self.level
    }

    /// A process that keeps this part of itself at each step.
    fn drifting(&mut self, kept: f64, push: f64) -> f64 {
        self.other = kept * self.other + push * self.normal();
        self.other
    }
}

type Kind = (&'static str, fn(&mut State) -> f64);

/// Noise is added to each.
const KINDS: [Kind; 12] = [
    ("steady", |it| it.level),
    ("random walk", |it| it.drifting(1.0, 0.02)),
    ("mean-reverting", |it| it.drifting(0.8, 0.05)),
    ("steps", |it| it.stepping(0.03)),
    ("spikes", |it| if it.uniform() < 0.05 { it.uniform() } else { 0.0 }),
    ("sine", |it| 0.3 * (TAU * it.phase()).sin()),
    ("smooth trend", |it| {
        it.level += it.drifting(0.98, 0.002);
        it.level
    }),
    ("sawtooth", |it| it.phase()),
    ("square wave on steps", |it| 0.3 * it.phase().round() + it.stepping(0.005)),
    ("clipped walk", |it| (0.3 + it.drifting(0.99, 0.05)).clamp(0.0, 0.4)),
    ("heavy tails", |it| 0.02 * (it.drifting(0.7, 0.8)).exp()),
    ("queue", |it| {
        it.other = (it.other + (it.uniform() * 2.9).floor() - 1.0).max(0.0);
        it.other / 8.0
    }),
];

fn main() {
    println!("{SERIES} series of {SAMPLES} samples of each kind; errors at 1, 3 and 5 steps");
    println!("{:21} {:21} error, auto ÷ best other", "kind", "error, auto ÷ holt");
    for (name, next) in KINDS {
        let series = |seed: u8| {
            let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
            let period: f64 = random.random_range(8.0..60.0);
            let noise: f64 = random.random_range(0.003..0.03);
            let mut state = State { random, step: 0, period, level: 0.5, other: 0.0 };
            let sample = |step: usize| {
                state.step = step;
                next(&mut state) + noise * state.normal()
            };
            (0..SAMPLES).map(sample).collect()
        };
        let ratios: Vec<(Model, Ratios)> = ratios(&(0..SERIES).map(series).collect::<Vec<_>>());
        println!("{name:21} {}   {}", shown(ratios[0].1), shown(against_best(&ratios)));
    }
}
