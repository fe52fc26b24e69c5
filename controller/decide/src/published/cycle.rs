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
use super::random::Random;
use super::restricted::Restricted;
use super::{Field, Pair, Parameters, Policy, Side};
use crate::board::{Board, LEAST_LOAD};
use crate::planner::Balance;
use crate::situation::{Move, sane};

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
    pub fn plan(&mut self, board: &mut Board, ours: usize) -> Vec<Move> {
        let count: usize = board.seats.iter().map(|seat| seat.cluster + 1).max().unwrap_or(0);
        let mut members: Vec<Vec<usize>> = vec![Vec::new(); count];
        for (host, seat) in board.seats.iter().enumerate() {
            if seat.settled && !board.situation.hosts[host].drained {
                members[seat.cluster].push(host);
            }
        }
        members.iter_mut().for_each(|hosts| hosts.sort_by_key(|host| board.name(*host)));
        let means: Vec<f64> = members.iter().map(|hosts| mean(&sides(board, hosts, 0))).collect();
        let mut ranking: Vec<usize> = (0..count).filter(|one| !members[*one].is_empty()).collect();
        ranking.sort_by(|a, b| means[*a].total_cmp(&means[*b]));

        let mut moves: Vec<Move> = self.pair(board, &members[ours], &members[ours]);
        if !moves.is_empty() && self.rng.roll() >= self.parameters.trade {
            return moves;
        }
        let rank: usize = ranking.iter().position(|cluster| *cluster == ours).unwrap_or(0);
        for (lower, &cluster) in ranking[..rank].iter().enumerate() {
            // In the papers the neighbour matches what it is offered. Here its own pairs are worked
            // out and left to it, and its hosts are dealt out among the clusters that may offer.
            self.pair(board, &members[cluster], &members[cluster]);
            let dealt = members[cluster].iter().skip(rank - lower - 1);
            let theirs: Vec<usize> = dealt.step_by(ranking.len() - lower - 1).copied().collect();
            moves.extend(self.pair(board, &members[ours], &theirs));
        }
        moves
    }

    /// No host is in more than one pair: it counts as unsettled after its first.
    fn pair(&mut self, board: &mut Board, sources: &[usize], destinations: &[usize]) -> Vec<Move> {
        let fields: [Field; 3] =
            [0, 1, 2].map(|horizon| self.field(board, sources, destinations, horizon));
        let mut moves: Vec<Move> = Vec::new();
        for pair in self.policy.pairs(&fields) {
            let from: usize = pair.source.host;
            let to: usize = pair.destination.host;
            if !board.seats[from].settled || !board.seats[to].settled {
                continue;
            }
            for _ in 0..pair.federates {
                let Some(federate) = lightest_that_helps(board, from, to) else { break };
                moves.push(board.order(federate, to, reason(board, &pair)));
                (board.seats[from].settled, board.seats[to].settled) = (false, false);
            }
        }
        moves
    }

    fn field(&self, board: &Board, from: &[usize], to: &[usize], horizon: usize) -> Field {
        let mut sources: Vec<Side> = sides(board, from, horizon);
        let mut destinations: Vec<Side> = sides(board, to, horizon);
        let all: Vec<Side> = [&sources[..], &destinations[..]].concat();
        sources.retain(|side| board.seats[side.host].settled && board.seats[side.host].crowded);
        sources.sort_by(|a, b| b.load.total_cmp(&a.load));
        destinations.retain(|side| board.seats[side.host].settled && board.seats[side.host].open);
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

fn sides(board: &Board, hosts: &[usize], horizon: usize) -> Vec<Side> {
    let side = |&host: &usize| {
        let loads: [f64; 3] = board.situation.hosts[host].forecast.unwrap_or_default().map(sane);
        let federates = board.seats[host].all.len();
        Side { host, load: loads[horizon], trend: loads[2] - loads[0], federates }
    };
    hosts.iter().map(side).collect()
}

fn mean(sides: &[Side]) -> f64 {
    sides.iter().map(|side| side.load).sum::<f64>() / sides.len().max(1) as f64
}

fn lightest_that_helps(board: &Board, from: usize, to: usize) -> Option<usize> {
    let high: f64 = board.load(from);
    let low: f64 = board.load(to);
    let helps = |federate: &usize| {
        let after: f64 = board.load_after(to, None, Some(*federate));
        high >= LEAST_LOAD && after + MARGIN * (after - low) < high
    };
    let federates = board.seats[from].movable.iter().map(|(_, federate)| *federate);
    federates.filter(|federate| board.fits(*federate, to)).take(TRIED).find(helps)
}

fn reason(board: &Board, Pair { source, destination, horizon, .. }: &Pair) -> String {
    format!(
        "the {} forecast gives {} a load of {:.2} and {} {:.2}",
        HORIZONS[*horizon],
        board.name(source.host),
        source.load,
        board.name(destination.host),
        destination.load
    )
}
