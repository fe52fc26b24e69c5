//! Turns one host's measurements into the series that its forecaster learns.

use std::collections::VecDeque;

use crate::load::Usage;
use crate::numbers::{divisor, median, sane};

/// The kernel counts CPU time in ticks, so capacity is smoothed over about this many seconds.
const SMOOTHING_SECONDS: f64 = 0.25;

/// A cycle describes the present federates if they were all there for this part of it.
const LEAST_SETTLED: f64 = 0.8;

/// How many loads an outlier is judged against, and how many it takes to judge.
const WINDOW: usize = 5;
const LEAST_WINDOW: usize = 3;

/// An outlier is further from the median than this many median deviations, and than this load.
const DEVIATIONS: f64 = 4.5;
const LEAST_REACH: f64 = 0.25;

/// One cycle on one host.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    /// How long it lasted.
    pub seconds: f64,
    /// The cores that federates may use.
    pub cores: f64,
    /// How many of them other programs used, on average.
    pub others: f64,
    /// The demand of each federate that computes here.
    pub demands: &'a [f64],
    /// How many of those were waiting for a CPU, on average, if that is known.
    pub queue: Option<f64>,
    /// The part of the cycle that passed after a federate last came or went: 1 if none did, and 0
    /// if one did at an unknown time.
    pub settled: f64,
}

/// What to do with a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// Whether to start a new forecaster first, because the old trend no longer holds.
    pub restart: bool,
    /// What the forecaster observes. `None` for a cycle that was neither the old load nor the new.
    pub load: Option<f64>,
    /// The cores that other programs leave free.
    pub capacity: f64,
}

/// Smooths a host's capacity, works out its load and filters outliers.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    capacity: Option<f64>,
    loads: VecDeque<f64>,
    /// By how much the last load was cut down or raised.
    excess: f64,
}

impl Gauge {
    /// Ends a cycle.
    pub fn measure(&mut self, sample: &Sample) -> Reading {
        let free: f64 = sane(divisor(sample.cores) - sane(sample.others));
        let restart: bool = sample.settled < 1.0;
        if restart {
            // What other programs get depends on the federates, so the old capacity goes as well.
            let capacity: f64 = std::mem::take(self).capacity.unwrap_or(free);
            if sample.settled < LEAST_SETTLED {
                return Reading { restart, load: None, capacity };
            }
        }
        let weight: f64 = sane(sample.seconds) / (sane(sample.seconds) + SMOOTHING_SECONDS);
        let capacity: f64 = self.capacity.map_or(free, |old| old + weight * (free - old));
        self.capacity = Some(capacity);
        let load: f64 = Usage::new(sample.cores, capacity, sample.demands, sample.queue).load;
        Reading { restart, load: Some(self.filter(load)), capacity }
    }

    /// Hampel's filter, but a second outlier on the same side is a new level, and passes whole.
    fn filter(&mut self, load: f64) -> f64 {
        let mut passed: f64 = load;
        if self.loads.len() >= LEAST_WINDOW {
            let middle: f64 = median(self.loads.iter().copied().collect());
            let spread: f64 = median(self.loads.iter().map(|old| (old - middle).abs()).collect());
            let reach: f64 = LEAST_REACH.max(DEVIATIONS * spread);
            passed = load.max(middle - reach).min(middle + reach);
        }
        if (load - passed) * self.excess > 0.0 {
            self.loads.drain(..self.loads.len() - 1);
            passed = load;
        }
        self.excess = load - passed;
        if self.loads.len() == WINDOW {
            self.loads.pop_front();
        }
        self.loads.push_back(load);
        passed
    }
}
