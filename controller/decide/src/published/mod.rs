//! The published policies, which say which hosts to pair, and the cycle that runs them.
//!
//! They are those of De Grande, Boukerche and Alkharboush, "Time Series-Oriented Load Prediction
//! Model and Migration Policies for Distributed Simulation Systems", unless a module says otherwise.

mod cycle;
mod direction;
mod fuzzy;
mod impact;
mod random;
mod restricted;
mod threshold;

pub use cycle::Cycle;
pub use threshold::Threshold;

use crate::planner::Balance;

/// What the papers leave open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    /// For `threshold`.
    pub threshold: Threshold,
    /// For the others: half the width of the balanced band, as a part of the mean load.
    pub tolerance: f64,
    /// The papers' `relFactor`, from 0 to 1: the chance of trading with other clusters in a cycle
    /// that has local moves. A cycle with none always trades.
    pub trade: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { threshold: Threshold::default(), tolerance: 0.1, trade: 1.0 }
    }
}

impl Parameters {
    /// Those with which a policy finishes the simulator's test bed soonest.
    pub fn best(balance: Balance) -> Self {
        let default = Self::default();
        match balance {
            Balance::Restricted | Balance::Random => Self { tolerance: 0.15, ..default },
            Balance::Direction => Self { tolerance: 0.05, ..default },
            _ => default,
        }
    }
}

/// One host at one horizon.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    host: usize,
    /// Its forecast load.
    load: f64,
    /// Where that is heading: the long forecast less the short.
    trend: f64,
    federates: usize,
}

/// The hosts that are being matched, at one horizon.
#[derive(Clone, Debug)]
pub struct Field {
    /// An index into a host's forecast.
    horizon: usize,
    /// The most loaded first.
    sources: Vec<Side>,
    /// The least loaded first.
    destinations: Vec<Side>,
    mean: f64,
    /// The balanced band reaches this far each side of the mean, and a host's band of its load.
    tolerance: f64,
    lowest: f64,
    highest: f64,
}

impl Field {
    fn overloaded(&self, side: &Side) -> bool {
        side.load > self.mean + self.tolerance
    }

    fn underloaded(&self, side: &Side) -> bool {
        side.load < self.mean - self.tolerance
    }

    /// Whether the pair lies on the two sides of the balanced band.
    fn straddles(&self, source: &Side, destination: &Side) -> bool {
        self.overloaded(source) && self.underloaded(destination)
    }

    /// Whether a host's band does not touch the balanced band. An earlier paper by the same
    /// authors uses the word for the opposite.
    fn safe(&self, side: &Side) -> bool {
        (side.load - self.mean).abs() > 2.0 * self.tolerance
    }
}

/// Two hosts, and how many federates should go from one to the other.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    source: Side,
    destination: Side,
    horizon: usize,
    federates: usize,
}

/// Says which hosts to pair.
pub trait Policy: Send {
    /// How many federates should move between these two.
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize;

    /// The pairs that it approves, the best first. The cycle skips those with a host that is taken.
    fn pairs(&mut self, fields: &[Field]) -> Vec<Pair> {
        fields.iter().flat_map(|field| approved(self, field)).collect()
    }
}

fn approved(policy: &(impl Policy + ?Sized), field: &Field) -> Vec<Pair> {
    let pairs = field.sources.iter().flat_map(|&source| {
        let lower = field.destinations.iter().take_while(move |other| other.load < source.load);
        lower.map(move |&destination| {
            let federates: usize = policy.federates(&source, &destination, field);
            Pair { source, destination, horizon: field.horizon, federates }
        })
    });
    pairs.filter(|pair| pair.federates > 0).collect()
}

#[cfg(test)]
mod fixtures {
    use super::*;

    pub fn side(load: f64, trend: f64) -> Side {
        Side { host: 0, load, trend, federates: 2 }
    }

    /// Balanced from 0.45 to 0.55, safe beyond 0.4 and 0.6, with classes that are 0.15 wide.
    pub fn field(horizon: usize, sources: &[f64], destinations: &[f64]) -> Field {
        let sides = |loads: &[f64]| loads.iter().map(|load| side(*load, 0.0)).collect();
        let sources = sides(sources);
        let destinations = sides(destinations);
        Field {
            horizon,
            sources,
            destinations,
            mean: 0.5,
            tolerance: 0.05,
            lowest: 0.0,
            highest: 1.0,
        }
    }

    /// Each host is a load and a trend.
    pub fn judge(policy: &dyn Policy, source: (f64, f64), destination: (f64, f64)) -> usize {
        let source = side(source.0, source.1);
        let destination = side(destination.0, destination.1);
        policy.federates(&source, &destination, &field(0, &[], &[]))
    }
}
