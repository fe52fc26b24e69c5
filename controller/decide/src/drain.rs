//! Empties a host.

use crate::board::{Board, Ranked, measured_work};
use crate::situation::{Move, Situation};

/// A guest goes home, or stays in its cluster, unless that host would be this much more loaded.
const HOME_PREFERENCE: f64 = 0.1;
const CLUSTER_PREFERENCE: f64 = 0.05;

/// What it takes to empty a host.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Drain {
    /// The heaviest federate's comes first.
    pub moves: Vec<Move>,
    /// The federates that cannot leave.
    pub stranded: Vec<Stranded>,
}

/// A federate that cannot leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stranded {
    /// An index into [`Situation::federates`].
    pub federate: usize,
    /// Why, for users.
    pub reason: &'static str,
}

/// The moves that empty a host, whatever they cost. It need not be marked as drained yet, and no
/// host needs a forecast.
pub fn drain(situation: &Situation, host: usize) -> Drain {
    if host >= situation.hosts.len() {
        return Drain::default();
    }
    let free: Vec<bool> = situation.federates.iter().map(|federate| federate.movable).collect();
    empty(&mut Board::new(situation, measured_work(situation), free), host)
}

/// Each federate in turn, the heaviest first, goes where the load will then be least.
pub(crate) fn empty(board: &mut Board, host: usize) -> Drain {
    board.seats[host].open = false;
    let mut drain = Drain::default();
    let federates: Vec<Ranked> = board.seats[host].all.iter().rev().copied().collect();
    for (_, federate) in federates {
        match destination(board, federate, host) {
            Ok(to) => {
                let reason = format!("{} is being drained", board.name(host));
                drain.moves.push(board.order(federate, to, reason));
            }
            Err(reason) => drain.stranded.push(Stranded { federate, reason }),
        }
    }
    drain
}

fn destination(board: &Board, federate: usize, from: usize) -> Result<usize, &'static str> {
    if !board.free[federate] {
        return Err("it cannot move");
    }
    if !board.seats.iter().any(|seat| seat.open) {
        return Err("no other host takes guests");
    }
    let burden = |to: usize| {
        let home: bool = board.situation.federates[federate].home == to;
        let near: bool = board.seats[to].cluster == board.seats[from].cluster;
        let favour: f64 = HOME_PREFERENCE * f64::from(home) + CLUSTER_PREFERENCE * f64::from(near);
        (board.load_after(to, None, Some(federate)) * (1.0 - favour), board.seats[to].all.len(), to)
    };
    let hosts = (0..board.seats.len()).filter(|to| board.fits(federate, *to)).map(burden);
    let best: Option<(f64, usize, usize)> = hosts.min_by(|a, b| {
        a.0.total_cmp(&b.0).then((a.1, board.name(a.2)).cmp(&(b.1, board.name(b.2))))
    });
    best.map(|(.., to)| to).ok_or("no other host has enough free memory")
}
