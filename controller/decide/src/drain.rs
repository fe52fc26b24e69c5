//! Empties a host.

use crate::placement::{Placement, Ranked, measured_work};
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

/// Why a federate has no destination.
enum Obstacle {
    Immovable,
    NoOpenHost,
    NoMemory,
}

impl Obstacle {
    fn words(self) -> &'static str {
        match self {
            Self::Immovable => "it cannot move",
            Self::NoOpenHost => "no other host takes guests",
            Self::NoMemory => "no other host has enough free memory",
        }
    }
}

/// The moves that empty a host, whatever they cost. It need not be marked as drained yet, and no
/// host needs a forecast.
pub fn drain(situation: &Situation, host: usize) -> Drain {
    if host >= situation.hosts.len() {
        return Drain::default();
    }
    let free: Vec<bool> = situation.federates.iter().map(|federate| federate.movable).collect();
    empty(&mut Placement::new(situation, measured_work(situation), free), host)
}

/// Each federate in turn, the heaviest first, goes where the load will then be least.
pub(crate) fn empty(placement: &mut Placement, host: usize) -> Drain {
    placement.hosts[host].open = false;
    let mut drain = Drain::default();
    let federates: Vec<Ranked> = placement.hosts[host].all.iter().rev().copied().collect();
    for (_, federate) in federates {
        match destination(placement, federate, host) {
            Ok(to) => {
                let reason = format!("{} is being drained", placement.name(host));
                drain.moves.push(placement.order(federate, to, reason));
            }
            Err(obstacle) => drain.stranded.push(Stranded { federate, reason: obstacle.words() }),
        }
    }
    drain
}

fn destination(placement: &Placement, federate: usize, from: usize) -> Result<usize, Obstacle> {
    if !placement.free[federate] {
        return Err(Obstacle::Immovable);
    }
    if !placement.hosts.iter().any(|state| state.open) {
        return Err(Obstacle::NoOpenHost);
    }
    let burden = |to: usize| {
        let home: bool = placement.situation.federates[federate].home == to;
        let near: bool = placement.hosts[to].cluster == placement.hosts[from].cluster;
        let favour: f64 = HOME_PREFERENCE * f64::from(home) + CLUSTER_PREFERENCE * f64::from(near);
        (
            placement.load_after(to, None, Some(federate)) * (1.0 - favour),
            placement.hosts[to].all.len(),
            to,
        )
    };
    let hosts = (0..placement.hosts.len()).filter(|to| placement.fits(federate, *to)).map(burden);
    let best: Option<(f64, usize, usize)> = hosts.min_by(|a, b| {
        a.0.total_cmp(&b.0).then((a.1, placement.name(a.2)).cmp(&(b.1, placement.name(b.2))))
    });
    best.map(|(.., to)| to).ok_or(Obstacle::NoMemory)
}
