//! Keeps federations fair to each other where there are no weights to do it.
//!
//! The kernel shares by thread, so a federation of many would crowd out one of few. One that uses
//! more than its part while another is starved is capped, and the cap is eased as soon as none is.

use std::collections::HashMap;

use super::caps::LOW;
use super::pacer::{Observed, Share, federations};

/// A federation is starved below this much of its part, if its members also wait this much for CPUs.
const STARVED_BELOW: f64 = 0.9;
const STARVED_DELAY: f64 = 0.2;

/// A cap grows by this in each interval in which nobody is starved.
const EASING: f64 = 1.02;

/// The cap of each federation that has one.
#[derive(Default)]
pub struct Fairness(HashMap<u32, f64>);

impl Fairness {
    pub fn cap(&mut self, cores: f64, members: &[Observed], shares: &mut [Share]) {
        let federations: Vec<Vec<usize>> = federations(members);
        let sum = |indices: &[usize], of: fn(&Observed) -> f64| {
            indices.iter().map(|index| of(&members[*index])).sum::<f64>()
        };
        let used = |indices: &[usize]| sum(indices, |it| it.used);
        let delayed = |indices: &[usize]| sum(indices, |it| it.delayed);
        // A cap on what a hypervisor has taken anyway would not bind. Other programs' use is not
        // deducted, since they would gain most of what a lower cap gave up.
        let per_core: f64 = 1.0 - members.iter().map(|it| it.stolen).fold(0.0, f64::max).min(1.0);
        let at_most = |indices: &[usize]| per_core * indices.len() as f64;

        // What a federation leaves unused of its own accord is shared among the rest.
        let wants = |indices: &Vec<usize>| match delayed(indices) > STARVED_DELAY
            || self.0.contains_key(&members[indices[0]].federation)
        {
            true => at_most(indices),
            false => used(indices),
        };
        let mut demands: Vec<f64> = federations.iter().map(wants).collect();
        demands.sort_by(f64::total_cmp);
        let mut part: f64 = cores * per_core;
        let mut left: f64 = cores * per_core;
        for (served, demand) in demands.iter().enumerate() {
            part = left / (demands.len() - served) as f64;
            left -= demand.min(part);
        }
        let starved: bool = federations.iter().any(|indices| {
            used(indices) < STARVED_BELOW * part.min(at_most(indices))
                && delayed(indices) > STARVED_DELAY
                && !self.0.contains_key(&members[indices[0]].federation)
        });

        let before: HashMap<u32, f64> = std::mem::take(&mut self.0);
        for indices in &federations {
            let federation: u32 = members[indices[0]].federation;
            let cap: Option<f64> = match before.get(&federation) {
                _ if starved && used(indices) > part => Some(part),
                Some(cap) if starved => Some(*cap),
                cap => cap.map(|cap| cap * EASING).filter(|cap| *cap < cores),
            };
            self.0.extend(cap.map(|cap| (federation, cap)));
            for index in indices.iter().filter(|index| !members[**index].is_exempt()) {
                shares[*index].cap =
                    cap.map(|cap| (cap * shares[*index].weight / indices.len() as f64).max(LOW));
            }
        }
    }
}
