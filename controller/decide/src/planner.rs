//! One cluster's planner: chooses a policy, and does what all policies have in common.

use crate::auto::Auto;
use crate::balance::Balance;
use crate::drain::empty;
use crate::placement::{Placement, measured_work};
use crate::published::{Cycle, Parameters};
use crate::recent::Recent;
use crate::situation::{Move, Situation};

/// Whether a move that has failed is worth another try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// It may pass. The fault may be the federate's or the destination's, so both rest a while.
    Transient,
    /// It would recur on any host. The destination is not blamed, and the federate is left alone
    /// until it changes: until it moves, or ceases to be [`movable`](crate::Federate::movable).
    Permanent,
}

enum Method {
    Off,
    Auto(Box<Auto>),
    Published(Cycle),
}

/// Plans for one cluster. The same seed and the same situations give the same moves.
pub struct Planner {
    cluster: String,
    method: Method,
    recent: Recent,
}

impl Planner {
    /// A planner that remembers nothing yet.
    pub fn new(balance: Balance, cluster: &str, seed: u64) -> Self {
        Self::with_parameters(balance, cluster, seed, Parameters::best(balance))
    }

    /// Likewise, with other parameters for the published policies.
    pub fn with_parameters(
        balance: Balance,
        cluster: &str,
        seed: u64,
        parameters: Parameters,
    ) -> Self {
        let method: Method = match Cycle::new(balance, parameters, seed) {
            Some(cycle) => Method::Published(cycle),
            None if balance == Balance::Auto => Method::Auto(Box::default()),
            None => Method::Off,
        };
        Self { cluster: cluster.into(), method, recent: Recent::default() }
    }

    /// The moves of one cycle, to be made at the same time. Call it once in every cycle.
    ///
    /// Only federates that compute in this planner's cluster move, each at most once. Those on a
    /// drained host leave it under every policy, [`Balance::Off`] too.
    pub fn plan(&mut self, situation: &Situation) -> Vec<Move> {
        let free: Vec<bool> = self.recent.observe(situation);
        let work: Vec<f64> = match &mut self.method {
            Method::Auto(auto) => auto.work(situation),
            Method::Off | Method::Published(_) => measured_work(situation),
        };
        let mut placement = Placement::new(situation, work, free);
        self.recent.allow_for(&mut placement);

        let mut moves: Vec<Move> = Vec::new();
        for host in (0..situation.hosts.len()).filter(|host| situation.hosts[*host].drained) {
            moves.extend(empty(&mut placement, host).moves);
        }
        moves.iter().for_each(|order| placement.hosts[order.to].settled = false);

        let ours = |host: usize| situation.hosts[host].cluster == self.cluster;
        let Some(host) = (0..situation.hosts.len()).find(|host| ours(*host)) else {
            return Vec::new();
        };
        let cluster: usize = placement.hosts[host].cluster;
        match &mut self.method {
            Method::Off => {}
            Method::Auto(auto) => moves.extend(auto.plan(&mut placement)),
            Method::Published(cycle) => moves.extend(cycle.plan(&mut placement, cluster)),
        }
        moves.retain(|order| ours(order.from));
        moves.iter().for_each(|order| self.recent.ordered(&placement, order));
        moves
    }

    /// Says that the move of the federate with this [`id`](crate::Federate::id) was refused or has
    /// failed. A move that succeeds needs no call: the next situation shows it.
    pub fn refused(&mut self, id: u64) {
        self.failed(id, Failure::Transient);
    }

    /// The same, for a caller that knows whether the failure may pass.
    pub fn failed(&mut self, id: u64, failure: Failure) {
        match failure {
            Failure::Transient => self.recent.refused(id),
            Failure::Permanent => self.recent.failed_for_good(id),
        }
    }

    /// Says that a federate is still on its way to the host of this name, whoever has ordered that.
    /// It holds for the next [`plan`](Self::plan), which counts the federate there and does not
    /// choose it. Without this call, a move that does not show within a few cycles has failed.
    pub fn under_way(&mut self, id: u64, to: &str) {
        self.recent.under_way(id, to);
    }
}
