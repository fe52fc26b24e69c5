//! A host's load: the part of each second that it needs for its federates' work at their pace.
//!
//! Demand over free capacity will not do. A program that never sleeps takes whatever the federates
//! leave, so that ratio is 1 on its host however little they do there. In truth the kernel shares
//! the cores among the federates and the other programs' busy threads, the *rivals*. Each rival
//! gets as much as the heaviest federate until that has ended its step.

use crate::situation::{divisor, sane};

/// A host that idles for less than this part of the time may have more rivals than cores.
const SATURATED: f64 = 0.05;

/// `total` and `heaviest` are demands in this host's cores. No federate can use more than one.
pub fn load(cores: f64, rivals: f64, total: f64, heaviest: f64) -> f64 {
    heaviest.max((total + rivals * heaviest) / cores)
}

/// What was measured on one host.
pub struct Usage {
    pub cores: f64,
    pub total: f64,
    pub heaviest: f64,
    pub rivals: f64,
}

impl Usage {
    /// Works out the fewest rivals that explain what other programs took.
    pub fn new(cores: f64, capacity: f64, demands: &[f64], queue: Option<f64>) -> Self {
        let cores: f64 = divisor(cores);
        let others: f64 = sane(cores - capacity).min(cores);
        let demands = || demands.iter().copied().map(sane);
        let (total, heaviest): (f64, f64) = (demands().sum(), demands().fold(0.0, f64::max));
        // A rival has a core while the federates sleep, and the heaviest one's share until then.
        let taken = |rivals: f64| {
            rivals * ((1.0 - load(cores, rivals, total, heaviest)).max(0.0) + heaviest.min(1.0))
        };
        let (mut rivals, mut most): (f64, f64) = (others, cores);
        for _ in 0..20 {
            let middle: f64 = (rivals + most) / 2.0;
            *(if taken(middle) < others { &mut rivals } else { &mut most }) = middle;
        }
        let saturated: bool = total > 0.0 && total + others > (1.0 - SATURATED) * cores;
        if let (Some(queue), true) = (queue, saturated) {
            let queued: f64 = rivals_by_queue(cores, demands().collect(), sane(queue));
            rivals = rivals.max(queued.min(others / heaviest));
        }
        Self { cores, total, heaviest, rivals }
    }

    pub fn load(&self) -> f64 {
        load(self.cores, self.rivals, self.total, self.heaviest)
    }
}

/// Rivals beyond the number of cores take no more CPU, but they do make federates wait longer. A
/// federate is runnable until it, each rival and each other federate have had up to its demand.
fn rivals_by_queue(cores: f64, mut demands: Vec<f64>, queue: f64) -> f64 {
    demands.sort_by(|a, b| b.total_cmp(a));
    let total: f64 = demands.iter().sum();
    let among_themselves: f64 =
        demands.iter().enumerate().map(|(rank, demand)| (2 * rank + 1) as f64 * demand).sum();
    (cores * (total + queue) - among_themselves) / total
}
