//! What a planner remembers of moves: which are under way, and who rests after one.

use std::collections::HashMap;

use crate::board::{Board, known};
use crate::load::Usage;
use crate::situation::{Federate, Move, Situation, divisor};

/// A federate rests for this many cycles after a move, and for longer after a refusal. Each
/// further one doubles that, so even loads that mislead cannot keep it moving.
const REST_AFTER_MOVE: u64 = 2;
const REST_AFTER_REFUSAL: u64 = 5;
const MOST_DOUBLINGS: u32 = 8;

/// The doublings are forgotten after a calm of this many times the last rest.
const CALM: u64 = 4;

/// A move that has not shown this many cycles after its pause should have ended has failed.
const TIMEOUT: u64 = 3;

/// Rivals are smoothed with this weight, unless they change a host's load by this part.
const LEAST_WEIGHT: f64 = 0.2;
const JUMP: f64 = 0.25;

#[derive(Clone, Copy, Default)]
struct Rest {
    doublings: u32,
    since: u64,
    until: u64,
}

impl Rest {
    fn begin(&mut self, now: u64, cycles: u64) {
        if self.since == now {
            self.until = self.until.max(now + (cycles << self.doublings));
            return;
        }
        let again: bool = now < self.until + CALM * (self.until - self.since);
        let doublings: u32 = if again { MOST_DOUBLINGS.min(self.doublings + 1) } else { 0 };
        *self = Self { doublings, since: now, until: now + (cycles << doublings) };
    }
}

struct Ordered {
    to: String,
    deadline: u64,
}

struct Trace {
    /// Where it was last seen, as a [`Site::number`].
    host: usize,
    seen: u64,
    rest: Rest,
    /// Whether it rests because a move has failed.
    failed: bool,
    ordered: Option<Ordered>,
}

/// What is remembered of a host.
#[derive(Default)]
struct Site {
    number: usize,
    /// From being a destination.
    rest: Rest,
    rivals: f64,
    samples: u32,
}

#[derive(Default)]
pub struct Recent {
    now: u64,
    federates: HashMap<u64, Trace>,
    hosts: HashMap<String, Site>,
}

impl Recent {
    /// Begins a cycle, and says which federates may move in it. A move by a user or by another
    /// cluster's planner earns a rest like any other.
    pub fn observe(&mut self, situation: &Situation) -> Vec<bool> {
        self.now += 1;
        let now: u64 = self.now;
        let numbers = situation.hosts.iter().map(|host| {
            let new = Site { number: self.hosts.len(), ..Site::default() };
            self.hosts.entry(host.name.clone()).or_insert(new).number
        });
        let numbers: Vec<usize> = numbers.collect();
        let mut free: Vec<bool> = vec![false; situation.federates.len()];
        for (index, federate) in known(situation) {
            let host: usize = numbers[federate.host];
            let new =
                Trace { host, seen: now, rest: Rest::default(), failed: false, ordered: None };
            let trace: &mut Trace = self.federates.entry(federate.id).or_insert(new);
            if trace.host != host {
                (trace.ordered, trace.failed) = (None, false);
                trace.rest.begin(now, REST_AFTER_MOVE);
            } else if trace.ordered.take_if(|ordered| ordered.deadline < now).is_some() {
                trace.failed = true;
                trace.rest.begin(now, REST_AFTER_REFUSAL);
            }
            (trace.host, trace.seen) = (host, now);
            // Nothing may hold a federate on a drained host but a move that has just failed.
            let evicted: bool = situation.hosts[federate.host].drained
                && (!trace.failed || trace.rest.since + REST_AFTER_REFUSAL <= now);
            let rested: bool = trace.rest.until <= now || evicted;
            free[index] = federate.movable && trace.ordered.is_none() && rested;
        }
        // One missing report does not wipe the slate.
        self.federates.retain(|_, trace| now - trace.seen <= TIMEOUT);
        free
    }

    /// Puts the moves that are under way on the board, and closes hosts that have refused one.
    pub fn allow_for(&mut self, board: &mut Board) {
        let situation: &Situation = board.situation;
        let mut indices: HashMap<&str, usize> = HashMap::new();
        for (index, host) in situation.hosts.iter().enumerate() {
            indices.insert(&host.name, index);
            let (Some(site), seat) = (self.hosts.get_mut(&host.name), &mut board.seats[index])
            else {
                continue;
            };
            seat.open &= site.rest.until <= self.now;
            // Only a federate's waiting shows how many rivals a full host has. Forgetting them when
            // the last federate has left would send it straight back.
            if seat.usage.hidden {
                seat.usage.rivals = seat.usage.rivals.max(site.rivals);
            } else if seat.settled {
                let change: f64 = seat.usage.rivals - site.rivals;
                let Usage { cores, heaviest, load, .. } = seat.usage;
                let jumped: bool = change.abs() * heaviest >= JUMP * load * cores;
                site.samples = if jumped { 1 } else { site.samples.saturating_add(1) };
                site.rivals += LEAST_WEIGHT.max(1.0 / f64::from(site.samples)) * change;
                seat.usage.rivals = site.rivals;
            }
        }
        for (index, federate) in known(situation) {
            let ordered: Option<&Ordered> = self.federates[&federate.id].ordered.as_ref();
            if let Some(&to) = ordered.and_then(|ordered| indices.get(&*ordered.to)) {
                board.shift(index, to);
                board.seats[federate.host].settled = false;
                board.seats[to].settled = false;
            }
        }
    }

    pub fn ordered(&mut self, board: &Board, order: &Move) {
        let federate: &Federate = &board.situation.federates[order.federate];
        let cycles: f64 = board.pause(order.federate, order.to) / divisor(board.situation.cycle);
        let deadline: u64 = (self.now + TIMEOUT).saturating_add(cycles as u64);
        if let Some(trace) = self.federates.get_mut(&federate.id) {
            trace.ordered = Some(Ordered { to: board.name(order.to).into(), deadline });
        }
    }

    /// The fault may be the federate's or the destination's, so both rest.
    pub fn refused(&mut self, id: u64) {
        let Some(trace) = self.federates.get_mut(&id) else { return };
        trace.failed = true;
        trace.rest.begin(self.now, REST_AFTER_REFUSAL);
        if let Some(site) = trace.ordered.take().and_then(|to| self.hosts.get_mut(&to.to)) {
            site.rest.begin(self.now, REST_AFTER_MOVE);
        }
    }
}
