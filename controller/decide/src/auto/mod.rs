//! The default policy: lowers the highest load with the fewest moves, when that pays.
//!
//! A federation runs at the pace of its most loaded host. So [`descent`] keeps relieving whichever
//! of its hosts is highest, in the placement, and the plan is cut where its worth is greatest.
//!
//! Every cluster's planner works out the plan for all clusters, and makes the moves that start in
//! its own. With the same reports they fill each host once, and need not talk to each other.

mod descent;
mod outlook;
mod peak;
mod persistence;
mod pool;
mod step;
mod work;

use std::collections::BTreeMap;

use self::descent::{Outcome, Terms, descend};
use self::outlook::Outlook;
use self::pool::Pool;
use self::work::Work;
use crate::numbers::sane;
use crate::placement::Placement;
use crate::situation::{Move, Situation, known};

/// A gain is expected to last for this many cycles, or seconds if that is longer.
const LASTS_CYCLES: f64 = 3.0;
const LASTS_SECONDS: f64 = 10.0;

/// A plan must speed a federation up by this part, beyond what noise could make it seem to.
const LEAST_GAIN: f64 = 0.02;

/// A federate may cost a little more on one host than on another, which no average shows. A few
/// hosts could swap roles for ever on that, so they share this much more doubt among them.
const BIAS: f64 = 0.06;

/// No noise is a reason to pass over this gain.
const SURE_GAIN: f64 = 0.2;

/// A host does not set the pace of a federation that has less than this part of its work.
const LEAST_PRESENCE: f64 = 0.01;

#[derive(Default)]
pub struct Auto {
    work: Work,
    outlook: Outlook,
    /// For how many cycles in a row a gain has not been worth its pause.
    waited: u32,
}

impl Auto {
    /// Each federate's work, with less noise than one cycle's measurement.
    pub fn work(&mut self, situation: &Situation) -> Vec<f64> {
        self.work.estimate(situation)
    }

    /// The moves of all clusters.
    pub fn plan(&mut self, placement: &mut Placement) -> Vec<Move> {
        self.outlook.apply(placement, self.work.lasting());
        let cycle: f64 = sane(placement.situation.cycle);
        // An imbalance that has lasted is likely to last as long again.
        let lasts: f64 = LASTS_SECONDS.max(LASTS_CYCLES * cycle) + f64::from(self.waited) * cycle;
        let mut pool = Pool::new(placement);
        let mut moves: Vec<Move> = Vec::new();
        let mut too_costly: bool = false;
        for hosts in federations(placement) {
            match descend(placement, &mut pool, &hosts, self.terms(hosts.len(), lasts)) {
                Outcome::Moves(found) => moves.extend(found),
                Outcome::TooCostly => too_costly = true,
                Outcome::Balanced => {}
            }
        }
        self.waited = if too_costly { self.waited.saturating_add(1) } else { 0 };
        moves
    }

    fn terms(&self, hosts: usize, lasts: f64) -> Terms {
        let hosts = hosts.max(2) as f64;
        // The highest of many noisy loads stands about this many deviations above the truth.
        let deviations: f64 = (2.0 * hosts.ln()).sqrt();
        let doubt: f64 = BIAS / hosts + (1.0 + deviations) * self.work.error();
        Terms { lasts, least_gain: SURE_GAIN.min(LEAST_GAIN + doubt), blur: self.work.noise() }
    }
}

/// The hosts of each federation, the one with the highest load first. Federations on the same hosts
/// count as one.
fn federations(placement: &Placement) -> Vec<Vec<usize>> {
    let mut presence: BTreeMap<(u64, usize), f64> = BTreeMap::new();
    for (index, federate) in known(placement.situation) {
        *presence.entry((federate.federation, placement.place[index])).or_default() +=
            placement.work[index];
    }
    let mut hosts: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
    for ((federation, host), work) in presence {
        if work > LEAST_PRESENCE * placement.hosts[host].work {
            hosts.entry(federation).or_default().push(host);
        }
    }
    let peak = |hosts: &[usize]| hosts.iter().map(|host| placement.load(*host)).fold(0.0, f64::max);
    let mut found: Vec<(f64, Vec<usize>)> =
        hosts.into_values().map(|hosts| (peak(&hosts), hosts)).collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
    found.dedup();
    found.into_iter().map(|(_, hosts)| hosts).collect()
}
