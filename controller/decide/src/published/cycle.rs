//! The balancing cycle: algorithm 1 of Alkharboush, De Grande and Boukerche, "A Genetic Algorithm
//! Approach for Adjusting Time Series Based Load Prediction", from its line 7.
//!
//! The papers move the source's lightest federate whatever comes of it, which sends the third of
//! three equal federates back and forth for ever. Here the lightest federate moves whose move
//! would help, and none if there is none.

use paceline_random::Rng;

use super::direction::Direction;
use super::fuzzy::Fuzzy;
use super::impact::Impact;
use super::parameters::Parameters;
use super::policy::{Field, Pair, Policy, Side};
use super::random::Random;
use super::restricted::Restricted;
use crate::balance::Balance;
use crate::numbers::sane;
use crate::placement::{LEAST_LOAD, Placement};
use crate::situation::Move;

/// A move must leave the destination less loaded than the source was, by this part of what it
/// adds. So the way back never looks better, even with some noise in the loads.
const MARGIN: f64 = 0.25;

/// How many of a source's lightest federates that fit are tried.
const TRIED: usize = 8;

const HORIZONS: [&str; 3] = ["short", "medium", "long"];

pub struct Cycle {
    policy: Box<dyn Policy>,
    parameters: Parameters,
    rng: Rng,
}

impl Cycle {
    /// `None` unless the policy is a published one.
    pub fn new(balance: Balance, parameters: Parameters, seed: u64) -> Option<Self> {
        let policy: Box<dyn Policy> = match balance {
            Balance::Off | Balance::Auto => return None,
            Balance::Threshold => Box::new(parameters.threshold),
            Balance::Restricted => Box::new(Restricted),
            Balance::Direction => Box::new(Direction),
            Balance::Fuzzy => Box::new(Fuzzy),
            Balance::Impact => Box::new(Impact),
            Balance::Random => Box::new(Random(Rng(!seed))),
        };
        Some(Self { policy, parameters, rng: Rng(seed) })
    }

    /// Matches within the cluster, and then with each less loaded cluster, the least first.
    pub fn plan(&mut self, placement: &mut Placement, ours: usize) -> Vec<Move> {
        let count: usize = placement.hosts.iter().map(|state| state.cluster + 1).max().unwrap_or(0);
        let mut members: Vec<Vec<usize>> = vec![Vec::new(); count];
        for (host, state) in placement.hosts.iter().enumerate() {
            if state.settled && !placement.situation.hosts[host].drained {
                members[state.cluster].push(host);
            }
        }
        members.iter_mut().for_each(|hosts| hosts.sort_by_key(|host| placement.name(*host)));
        let means: Vec<f64> =
            members.iter().map(|hosts| mean(&sides(placement, hosts, 0))).collect();
        let mut ranking: Vec<usize> = (0..count).filter(|one| !members[*one].is_empty()).collect();
        ranking.sort_by(|a, b| means[*a].total_cmp(&means[*b]));

        let mut moves: Vec<Move> = self.pair(placement, &members[ours], &members[ours]);
        if !moves.is_empty() && self.rng.uniform() >= self.parameters.trade {
            return moves;
        }
        let rank: usize = ranking.iter().position(|cluster| *cluster == ours).unwrap_or(0);
        for (lower, &cluster) in ranking[..rank].iter().enumerate() {
            // In the papers the neighbour matches what it is offered. Here its own pairs are worked
            // out and left to it, and its hosts are dealt out among the clusters that may offer.
            self.pair(placement, &members[cluster], &members[cluster]);
            let dealt = members[cluster].iter().skip(rank - lower - 1);
            let theirs: Vec<usize> = dealt.step_by(ranking.len() - lower - 1).copied().collect();
            moves.extend(self.pair(placement, &members[ours], &theirs));
        }
        moves
    }

    /// No host is in more than one pair: it counts as unsettled after its first.
    fn pair(
        &mut self,
        placement: &mut Placement,
        sources: &[usize],
        destinations: &[usize],
    ) -> Vec<Move> {
        let fields: [Field; 3] =
            [0, 1, 2].map(|horizon| self.field(placement, sources, destinations, horizon));
        let mut moves: Vec<Move> = Vec::new();
        for pair in self.policy.pairs(&fields) {
            let from: usize = pair.source.host;
            let to: usize = pair.destination.host;
            if !placement.hosts[from].settled || !placement.hosts[to].settled {
                continue;
            }
            for _ in 0..pair.federates {
                let Some(federate) = lightest_that_helps(placement, from, to) else { break };
                moves.push(placement.order(federate, to, reason(placement, &pair)));
                placement.hosts[from].settled = false;
                placement.hosts[to].settled = false;
            }
        }
        moves
    }

    fn field(&self, placement: &Placement, from: &[usize], to: &[usize], horizon: usize) -> Field {
        let mut sources: Vec<Side> = sides(placement, from, horizon);
        let mut destinations: Vec<Side> = sides(placement, to, horizon);
        let all: Vec<Side> = [&sources[..], &destinations[..]].concat();
        sources.retain(|side| {
            placement.hosts[side.host].settled && placement.hosts[side.host].crowded
        });
        sources.sort_by(|a, b| b.load.total_cmp(&a.load));
        destinations
            .retain(|side| placement.hosts[side.host].settled && placement.hosts[side.host].open);
        destinations.sort_by(|a, b| a.load.total_cmp(&b.load));
        Field {
            horizon,
            sources,
            destinations,
            mean: mean(&all),
            tolerance: sane(self.parameters.tolerance) * mean(&all),
            lowest: all.iter().map(|side| side.load).fold(f64::MAX, f64::min),
            highest: all.iter().map(|side| side.load).fold(0.0, f64::max),
        }
    }
}

fn sides(placement: &Placement, hosts: &[usize], horizon: usize) -> Vec<Side> {
    let side = |&host: &usize| {
        let loads: [f64; 3] =
            placement.situation.hosts[host].forecast.unwrap_or_default().map(sane);
        let state = &placement.hosts[host];
        let load = sane(loads[horizon] + state.pending_load.unwrap_or(0.0));
        let federates = state.all.len();
        Side { host, load, trend: loads[2] - loads[0], federates }
    };
    hosts.iter().map(side).collect()
}

fn mean(sides: &[Side]) -> f64 {
    sides.iter().map(|side| side.load).sum::<f64>() / sides.len().max(1) as f64
}

fn lightest_that_helps(placement: &Placement, from: usize, to: usize) -> Option<usize> {
    let high: f64 = placement.load(from);
    let low: f64 = placement.load(to);
    let helps = |federate: &usize| {
        let after: f64 = placement.load_after(to, None, Some(*federate));
        high >= LEAST_LOAD && after + MARGIN * (after - low) < high
    };
    let federates = placement.hosts[from].movable.iter().map(|(_, federate)| *federate);
    federates.filter(|federate| placement.fits(*federate, to)).take(TRIED).find(helps)
}

fn reason(placement: &Placement, Pair { source, destination, horizon, .. }: &Pair) -> String {
    format!(
        "the {} forecast gives {} a load of {:.2} and {} {:.2}",
        HORIZONS[*horizon],
        placement.name(source.host),
        source.load,
        placement.name(destination.host),
        destination.load
    )
}
