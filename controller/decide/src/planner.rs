//! One cluster's planner: chooses a policy, and does what all policies have in common.

use crate::auto::Auto;
use crate::board::{Board, measured_work};
use crate::drain::empty;
use crate::published::{Cycle, Parameters};
use crate::recent::Recent;
use crate::situation::{Move, Situation};

/// A policy that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Balance {
    /// Nothing moves unless a user moves it or drains its host.
    Off,
    /// The default: lowers the highest load with the fewest moves, when that pays.
    Auto,
    /// Moves a federate when two loads differ by more than fixed thresholds.
    Threshold,
    /// Moves one from nearly every overloaded host to an underloaded one.
    Restricted,
    /// Like that, but only for pairs that are far from the mean or heading the right way.
    Direction,
    /// Sorts hosts into six classes, and moves up to two federates by a table.
    Fuzzy,
    /// Takes the pairs of all horizons in the order of their impact.
    Impact,
    /// Offers a federate of each overloaded host to a host chosen by chance.
    Random,
}

impl Balance {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("threshold", Self::Threshold),
        ("restricted", Self::Restricted),
        ("direction", Self::Direction),
        ("fuzzy", Self::Fuzzy),
        ("impact", Self::Impact),
        ("random", Self::Random),
        ("off", Self::Off),
    ];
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
        let mut board = Board::new(situation, work, free);
        self.recent.allow_for(&mut board);

        let mut moves: Vec<Move> = Vec::new();
        for host in (0..situation.hosts.len()).filter(|host| situation.hosts[*host].drained) {
            moves.extend(empty(&mut board, host).moves);
        }
        moves.iter().for_each(|order| board.seats[order.to].settled = false);

        let ours = |host: usize| situation.hosts[host].cluster == self.cluster;
        let Some(host) = (0..situation.hosts.len()).find(|host| ours(*host)) else {
            return Vec::new();
        };
        let cluster: usize = board.seats[host].cluster;
        match &mut self.method {
            Method::Off => {}
            Method::Auto(auto) => moves.extend(auto.plan(&mut board)),
            Method::Published(cycle) => moves.extend(cycle.plan(&mut board, cluster)),
        }
        moves.retain(|order| ours(order.from));
        moves.iter().for_each(|order| self.recent.ordered(&board, order));
        moves
    }

    /// Says that the move of the federate with this [`id`](crate::Federate::id) was refused or has
    /// failed. A move that succeeds needs no call: the next situation shows it.
    pub fn refused(&mut self, id: u64) {
        self.recent.refused(id);
    }
}
