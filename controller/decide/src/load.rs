//! A host's load: the part of each second that it needs for its federates' work at their pace.
//!
//! Demand over free capacity will not do. A program that never sleeps takes whatever the federates
//! leave, so that ratio is 1 on its host however little they do there. In truth the kernel shares
//! the cores among the federates and the other programs' busy threads, the *rivals*. Each rival
//! gets as much as the heaviest federate until that has ended its step.

use crate::numbers::{divisor, sane};

/// A host that is busy for this part of the time may have more rivals than cores. It is well short
/// of 1, because demands are noisy and leave out polling.
const SATURATED: f64 = 0.8;

/// Rivals are worked out to this part of the cores.
const PRECISION: f64 = 1e-5;

/// `total` is the sum of the `demands`, which are in this host's cores and come heaviest first.
///
/// No federate can use more than one core, so some stand idle while the last few end their step.
/// Only as many demands are read as there are cores.
pub fn load(cores: f64, rivals: f64, total: f64, mut demands: impl Iterator<Item = f64>) -> f64 {
    let mut demand: f64 = demands.next().unwrap_or(0.0);
    let mut used: f64 = total + rivals * demand;
    let mut idle: f64 = cores - rivals - 1.0;
    while idle > 0.0 && demand > 0.0 {
        let next: f64 = demands.next().unwrap_or(0.0);
        used += idle * (demand - next);
        demand = next;
        idle -= 1.0;
    }
    used / cores
}

/// What was measured on one host.
pub struct Usage {
    pub cores: f64,
    pub total: f64,
    pub heaviest: f64,
    pub rivals: f64,
    pub load: f64,
    /// Whether there may be more rivals than its figures show.
    pub hidden: bool,
}

impl Usage {
    /// Works out the fewest rivals that explain what other programs took.
    pub fn new(cores: f64, capacity: f64, demands: &[f64], queue: Option<f64>) -> Self {
        let cores: f64 = divisor(cores);
        let others: f64 = sane(cores - capacity).min(cores);
        let mut demands: Vec<f64> = demands.iter().copied().map(sane).collect();
        demands.sort_by(|a, b| b.total_cmp(a));
        let total: f64 = demands.iter().sum();
        let heaviest: f64 = demands.first().copied().unwrap_or(0.0);
        let load = |rivals: f64| load(cores, rivals, total, demands.iter().copied());
        // A rival has a core while the federates sleep, and the heaviest one's share until then.
        let taken = |rivals: f64| rivals * ((1.0 - load(rivals)).max(0.0) + heaviest.min(1.0));
        let mut rivals: f64 = others;
        let mut most: f64 = cores;
        while others > PRECISION && most - rivals > PRECISION * cores {
            let middle: f64 = rivals.midpoint(most);
            *(if taken(middle) < others { &mut rivals } else { &mut most }) = middle;
        }
        let saturated: bool = total + others > SATURATED * cores;
        if let (Some(queue), true) = (queue, saturated && total > 0.0) {
            let queued: f64 = rivals_by_queue(cores, &demands, sane(queue));
            rivals = rivals.max(queued.min(others / heaviest));
        }
        let hidden: bool = saturated && total == 0.0;
        Self { cores, total, heaviest, rivals, load: load(rivals), hidden }
    }
}

/// Rivals beyond the number of cores take no more CPU, but they do make federates wait longer. A
/// federate is runnable until it, each rival and each other federate have had up to its demand.
fn rivals_by_queue(cores: f64, demands: &[f64], queue: f64) -> f64 {
    let total: f64 = demands.iter().sum();
    let among_themselves: f64 =
        demands.iter().enumerate().map(|(rank, demand)| (2 * rank + 1) as f64 * demand).sum();
    (cores * (total + queue) - among_themselves) / total
}
