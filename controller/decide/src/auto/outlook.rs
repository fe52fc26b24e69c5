//! Blends each host's forecast into its load, as far as forecasts have proved right.
//!
//! A forecast lags when another program starts, and every move changes the pace and so every
//! series. Whether it beats the present load is therefore learnt: by least squares, from how loads
//! then changed against how they were forecast to. What all hosts have in common is left out.

use std::collections::HashMap;

use crate::numbers::sane;
use crate::placement::Placement;

/// The weights of the short, the medium and the long forecast.
const HORIZONS: [f64; 3] = [0.6, 0.3, 0.1];

/// The trust of a new planner, and the squared change that it takes to outweigh it.
const FIRST_TRUST: f64 = 0.3;
const FIRST_EVIDENCE: f64 = 0.05;

/// The part of the evidence that is kept from one cycle to the next.
const KEPT: f64 = 0.95;

/// No forecast counts for more than doubling or halving a load.
const MOST_CHANGE: f64 = std::f64::consts::LN_2;

/// Below this, a ratio of loads says nothing.
const LEAST_LOAD: f64 = 0.02;

struct Expected {
    load: f64,
    /// The logarithm of forecast over load.
    change: f64,
    federates: usize,
}

#[derive(Default)]
pub struct Outlook {
    expected: HashMap<String, Expected>,
    /// Sums of forecast change times real change, and times itself.
    agreement: f64,
    evidence: f64,
}

fn change(from: f64, to: f64) -> f64 {
    sane(to / from).ln().clamp(-MOST_CHANGE, MOST_CHANGE)
}

impl Outlook {
    /// Where only the part `lasting` of a difference lasts, a forecast must not bring the rest back.
    pub fn apply(&mut self, placement: &mut Placement, lasting: f64) {
        self.learn(placement);
        let trust: f64 =
            (self.agreement + FIRST_TRUST * FIRST_EVIDENCE) / (self.evidence + FIRST_EVIDENCE);
        self.expected.clear();
        for (host, state) in placement.situation.hosts.iter().zip(&mut placement.hosts) {
            let load: f64 = state.load_with(0.0);
            // A forecast that does not know of a move would count that federate where it still is.
            let applies = state.settled && state.pending_load.is_none() && load >= LEAST_LOAD;
            if let Some(loads) = host.forecast.filter(|_| applies) {
                let forecast: f64 = loads.iter().zip(HORIZONS).map(|(load, by)| load * by).sum();
                let change: f64 = change(load, forecast);
                state.outlook = (trust.clamp(0.0, 1.0) * lasting.powi(2) * change).exp();
                let expected = Expected { load, change, federates: state.all.len() };
                self.expected.insert(host.name.clone(), expected);
            }
        }
    }

    fn learn(&mut self, placement: &Placement) {
        let pairs =
            placement.situation.hosts.iter().zip(&placement.hosts).filter_map(|(host, state)| {
                let expected: &Expected = self.expected.get(&host.name)?;
                let comparable: bool = state.settled && state.all.len() == expected.federates;
                comparable.then(|| (expected.change, change(expected.load, state.usage.load)))
            });
        let pairs: Vec<(f64, f64)> = pairs.collect();
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len().max(1) as f64;
        self.agreement *= KEPT;
        self.evidence *= KEPT;
        for (forecast, real) in pairs {
            self.agreement += (forecast - mean) * real;
            self.evidence += (forecast - mean).powi(2);
        }
    }
}
