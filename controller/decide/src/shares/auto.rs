//! The default pacer: weights in proportion to cost, bent so that each lead falls to zero.
//!
//! Weights leave no core idle, as caps do. Equal speeds alone would keep an old lead for ever.

use std::collections::HashMap;

use super::fairness::Fairness;
use super::pacer::{Observed, Pacer, Share, federations};

/// The weight of the newest interval in a federate's cost.
const SMOOTHING: f64 = 0.5;

/// A lead of this much of the federation's useful CPU time, in seconds, halves a weight.
const HALVING_LEAD: f64 = 0.1;

/// Weights outlast a controller that is killed, so they are never bent further than this.
const MOST_BENT: f64 = 4.0;

fn bend(lead: f64) -> f64 {
    (lead / HALVING_LEAD).exp2().min(MOST_BENT)
}

pub struct Auto {
    costs: HashMap<u64, f64>,
    fairness: Option<Fairness>,
}

impl Auto {
    pub fn new(has_weights: bool) -> Self {
        Self { costs: HashMap::new(), fairness: (!has_weights).then(Fairness::default) }
    }

    fn weights(&self, members: &[&Observed]) -> Vec<f64> {
        let known: Vec<f64> =
            members.iter().filter_map(|member| self.costs.get(&member.id).copied()).collect();
        let total: f64 = known.iter().sum();
        if total <= 0.0 {
            return vec![1.0; members.len()];
        }
        let slowest: f64 =
            members.iter().filter_map(|member| member.time).fold(f64::INFINITY, f64::min);
        let weight = |member: &&Observed| {
            let cost: f64 =
                self.costs.get(&member.id).copied().unwrap_or(total / known.len() as f64);
            let lead: f64 = member.time.map_or(0.0, |time| time - slowest) * total;
            cost / bend(lead)
        };
        let mut weights: Vec<f64> = members.iter().map(weight).collect();
        // One that keeps to the wall clock takes only what it needs, so it can go first.
        let highest: f64 = weights.iter().copied().fold(0.0, f64::max);
        weights
            .iter_mut()
            .zip(members)
            .filter(|(_, member)| member.is_exempt())
            .for_each(|(weight, _)| *weight = highest);
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        // While the federation waits for another host, other federations have more use for this one.
        let spare = |member: &&Observed| if member.is_exempt() { 0.0 } else { member.host_lead };
        let host_lead: f64 = members.iter().map(spare).fold(f64::INFINITY, f64::min) * total;
        weights.iter().map(|weight| weight / mean / bend(host_lead)).collect()
    }
}

impl Pacer for Auto {
    fn shares(&mut self, cores: f64, members: &[Observed]) -> Vec<Share> {
        let smoothed = |member: &Observed| match (self.costs.get(&member.id), member.cost) {
            (Some(before), Some(cost)) => Some((member.id, before + SMOOTHING * (cost - before))),
            (before, cost) => Some((member.id, cost.or(before.copied())?)),
        };
        self.costs = members.iter().filter_map(smoothed).collect();

        let mut shares: Vec<Share> = vec![Share::FREE; members.len()];
        for indices in federations(members) {
            let weights: Vec<f64> = self
                .weights(&indices.iter().map(|index| &members[*index]).collect::<Vec<&Observed>>());
            for (index, weight) in indices.into_iter().zip(weights) {
                shares[index] = Share { weight, cap: None, steered: !members[index].wall_paced };
            }
        }
        if let Some(fairness) = &mut self.fairness {
            fairness.cap(cores, members, &mut shares);
        }
        shares
    }
}
