//! One balancing cycle: pairs the most loaded hosts with the least, one horizon after another.
//!
//! A policy says whether a pair is uneven enough. The papers then move the source's lightest
//! federate whatever comes of it, which sends the third of three equal federates back and forth for
//! ever. Here the lightest federate moves whose move would help, and none if there is none.

/// A move must leave the destination less loaded than the source was, by this part of the load that
/// moves. So the way back never looks better, even with some noise in the loads.
const MARGIN: f64 = 0.25;

/// A federate that makes up less of its host's load than this is not worth a pause.
const LEAST_PART: f64 = 0.01;

/// A host below this load holds nobody up.
const LEAST_LOAD: f64 = 0.3;

/// Federates that seldom wait for a CPU have nothing to gain, however busy their host looks.
const LEAST_QUEUE: f64 = 0.3;

/// A host, as the planner sees it.
#[derive(Clone, Debug)]
pub struct Host {
    /// The cores that other programs leave free.
    pub capacity: f64,
    /// How many of its federates are waiting for a CPU, on average.
    pub queue: f64,
    /// Its load at each horizon, the nearest first.
    pub forecast: [f64; 3],
    /// Whether guests can come.
    pub open: bool,
    /// The federates that compute on it.
    pub federates: Vec<Federate>,
}

/// A federate, as the planner sees it.
#[derive(Clone, Copy, Debug)]
pub struct Federate {
    /// The cores that its useful work takes at its present speed.
    pub demand: f64,
    /// Whether it may move.
    pub movable: bool,
}

/// One host of a pair, at one horizon.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    /// Its forecast load.
    pub load: f64,
    /// Where that is heading.
    pub trend: f64,
    /// How many federates compute on it.
    pub federates: usize,
}

/// Says when a pair of hosts is uneven enough for a move.
pub trait Policy {
    /// `horizon` is an index into [`Host::forecast`].
    fn approves(&self, source: &Side, destination: &Side, horizon: usize) -> bool;
}

/// A move, by indices into what [`plan`] was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    /// The source.
    pub from: usize,
    /// One of the source's federates.
    pub federate: usize,
    /// The destination.
    pub to: usize,
    /// The horizon that called for it.
    pub horizon: usize,
}

impl Host {
    /// The part of its free capacity that useful work takes now.
    pub fn load(&self) -> f64 {
        self.federates.iter().map(|federate| federate.demand).sum::<f64>() / self.capacity
    }

    fn side(&self, horizon: usize) -> Side {
        Side {
            load: self.forecast[horizon],
            trend: self.forecast[2] - self.forecast[0],
            federates: self.federates.len(),
        }
    }
}

/// The moves of one cycle. No host is in more than one.
pub fn plan(hosts: &[Host], policy: &dyn Policy) -> Vec<Move> {
    let mut moves: Vec<Move> = Vec::new();
    let mut free: Vec<usize> = (0..hosts.len()).collect();
    for horizon in 0..3 {
        free.sort_by(|a, b| hosts[*a].forecast[horizon].total_cmp(&hosts[*b].forecast[horizon]));
        let mut unpaired: Vec<usize> = Vec::new();
        while let Some(from) = free.pop() {
            let source: &Host = &hosts[from];
            let choice: Option<(usize, usize)> =
                free.iter().position(|to| hosts[*to].open).and_then(|at| {
                    let destination: &Host = &hosts[free[at]];
                    let approved: bool =
                        policy.approves(&source.side(horizon), &destination.side(horizon), horizon);
                    Some((at, lightest_that_helps(source, destination).filter(|_| approved)?))
                });
            match choice {
                Some((at, federate)) => {
                    moves.push(Move { from, federate, to: free.remove(at), horizon })
                }
                None => unpaired.push(from),
            }
        }
        free = unpaired;
    }
    moves
}

fn lightest_that_helps(source: &Host, destination: &Host) -> Option<usize> {
    let (high, low): (f64, f64) = (source.load(), destination.load());
    let crowded: bool = source.queue >= LEAST_QUEUE;
    let helps = |federate: &Federate| {
        let matters: bool =
            high >= LEAST_LOAD && federate.demand / source.capacity >= LEAST_PART * high;
        let fits: bool = low + (1.0 + MARGIN) * federate.demand / destination.capacity <= high;
        crowded && matters && fits && federate.movable
    };
    let candidates = source.federates.iter().enumerate().filter(|(_, federate)| helps(federate));
    candidates.min_by(|(_, a), (_, b)| a.demand.total_cmp(&b.demand)).map(|(index, _)| index)
}
