//! Keeps the hosts that could take a federate in order, so that a step looks at only a few.

use std::collections::BTreeSet;

use crate::placement::{HostState, Placement, Ranked, ranked};
use crate::situation::known;

/// A cycle may try a step for each federate, or this many. That bounds the time of a plan.
const LEAST_STEPS: usize = 10_000;

/// Hosts rank by their load with one more typical federate, which tells an empty host that is slow
/// or busy from a good one. Ties go by name, so that every planner breaks them alike.
pub struct Pool {
    typical: f64,
    least_memory: u64,
    by_name: Vec<usize>,
    /// By host: its entry in the sets.
    keys: Vec<Ranked>,
    everywhere: BTreeSet<Ranked>,
    by_cluster: Vec<BTreeSet<Ranked>>,
    pub steps_left: usize,
}

impl Pool {
    pub fn new(placement: &Placement) -> Self {
        let count = placement.hosts.len();
        let mut by_name: Vec<usize> = (0..count).collect();
        by_name.sort_by_key(|host| placement.name(*host));
        let mut keys: Vec<Ranked> = vec![(0, 0); count];
        by_name.iter().enumerate().for_each(|(rank, host)| keys[*host].1 = rank);
        let movable = || known(placement.situation).filter(|(index, _)| placement.free[*index]);
        let work: f64 = movable().map(|(index, _)| placement.work[index]).sum();
        let mut pool = Self {
            typical: work / movable().count().max(1) as f64,
            least_memory: movable().map(|(_, federate)| federate.memory).min().unwrap_or(0),
            by_name,
            keys,
            everywhere: BTreeSet::new(),
            by_cluster: vec![BTreeSet::new(); count],
            steps_left: LEAST_STEPS.max(placement.work.len()),
        };
        (0..count).for_each(|host| pool.update(placement, host));
        pool
    }

    /// To be called when a host's federates have changed.
    pub fn update(&mut self, placement: &Placement, host: usize) {
        let state: &HostState = &placement.hosts[host];
        let old: Ranked = self.keys[host];
        self.keys[host] = ranked(state.load_with(self.typical), old.1);
        for set in [&mut self.everywhere, &mut self.by_cluster[state.cluster]] {
            set.remove(&old);
            if state.open && state.settled && state.free_memory >= self.least_memory {
                set.insert(self.keys[host]);
            }
        }
    }

    /// The best hosts of one cluster, and then the best of all that are in other clusters.
    pub fn best(&self, placement: &Placement, cluster: usize, count: usize) -> Vec<usize> {
        let hosts = |(_, rank): &Ranked| self.by_name[*rank];
        let near = self.by_cluster[cluster].iter().take(count).map(hosts);
        let far = self.everywhere.iter().take(count).map(hosts);
        near.chain(far.filter(|host| placement.hosts[*host].cluster != cluster)).collect()
    }

    /// An entry that sorts by load and then by name, and the host of such an entry.
    pub fn entry(&self, placement: &Placement, host: usize) -> Ranked {
        ranked(placement.load(host), self.keys[host].1)
    }

    pub fn host(&self, (_, rank): Ranked) -> usize {
        self.by_name[rank]
    }
}
