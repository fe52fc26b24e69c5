//! What a planner remembers of moves: which are under way, and who rests after one.

use std::collections::HashMap;

use crate::load::Usage;
use crate::numbers::divisor;
use crate::placement::{HostState, Placement};
use crate::situation::{Federate, Move, Situation, known};

/// A federate rests for this many cycles after a move, and for longer after a refusal. Each
/// further one doubles that, so even loads that mislead cannot keep it moving.
const REST_AFTER_MOVE: u64 = 2;
const REST_AFTER_REFUSAL: u64 = 5;
const MOST_DOUBLINGS: u32 = 8;

/// The doublings are forgotten after a calm of this many times the last rest.
const CALM: u64 = 4;

/// A move that has not shown this many cycles after its pause should have ended is overdue. It is
/// then slow if it is said to be under way, and has failed if not.
const GRACE_CYCLES: u64 = 3;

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

/// A move that has not shown yet.
struct Ordered {
    to: String,
    /// The last cycle in which it is not overdue.
    deadline: u64,
    /// Whether this planner has ordered it.
    ours: bool,
}

#[derive(Default)]
struct FederateMemory {
    /// Where it was last seen, as a [`HostMemory::number`].
    host: usize,
    seen: u64,
    rest: Rest,
    /// Whether it rests because a move has failed.
    failed: bool,
    /// After a permanent failure: the cycle from which it is tried even if it has not changed.
    barred_until: u64,
    ordered: Option<Ordered>,
}

impl FederateMemory {
    /// Takes in where it is in this cycle, and where it is said to be going.
    fn observe(&mut self, now: u64, host: usize, heading_for: Option<String>) {
        if self.host != host {
            self.ordered = None;
            self.failed = false;
            self.barred_until = 0;
            self.rest.begin(now, REST_AFTER_MOVE);
        }
        self.host = host;
        self.seen = now;
        match (heading_for, &self.ordered) {
            (Some(to), Some(ordered)) if ordered.to == to => {}
            (Some(to), _) => {
                self.ordered = Some(Ordered { to, deadline: now + GRACE_CYCLES, ours: false });
            }
            (None, Some(ordered)) if !ordered.ours => self.ordered = None,
            (None, Some(ordered)) if ordered.deadline < now => {
                self.ordered = None;
                self.failed = true;
                self.rest.begin(now, REST_AFTER_REFUSAL);
            }
            (None, _) => {}
        }
    }
}

/// What is remembered of a host.
#[derive(Default)]
struct HostMemory {
    number: usize,
    /// From being a destination.
    rest: Rest,
    rivals: f64,
    samples: u32,
}

impl HostMemory {
    /// `arrivals` is the number of guests that are being started there by slow moves.
    fn smooth_rivals(&mut self, state: &mut HostState, arrivals: u32) {
        let Usage { cores, heaviest, load, rivals, hidden, .. } = state.usage;
        if hidden {
            // Only a federate's waiting shows how many rivals a full host has. Forgetting them when
            // the last federate has left would send it straight back.
            state.usage.rivals = rivals.max(self.rivals);
        } else if arrivals > 0 {
            // A guest that is starting looks like another program, and is counted as a federate.
            state.usage.rivals = (rivals - f64::from(arrivals)).max(rivals.min(self.rivals));
        } else if state.settled {
            let change = rivals - self.rivals;
            let jumped = change.abs() * heaviest >= JUMP * load * cores;
            self.samples = if jumped { 1 } else { self.samples.saturating_add(1) };
            self.rivals += LEAST_WEIGHT.max(1.0 / f64::from(self.samples)) * change;
            state.usage.rivals = self.rivals;
        }
    }
}

/// A move that has not shown yet, by indices into a situation.
struct Pending {
    federate: usize,
    to: usize,
    slow: bool,
}

#[derive(Default)]
pub struct Recent {
    now: u64,
    federates: HashMap<u64, FederateMemory>,
    hosts: HashMap<String, HostMemory>,
    /// The destination of each federate that is said to be under way in the coming cycle.
    under_way: HashMap<u64, String>,
}

impl Recent {
    /// Begins a cycle, and says which federates may move in it. A move by a user or by another
    /// cluster's planner earns a rest like any other.
    pub fn observe(&mut self, situation: &Situation) -> Vec<bool> {
        self.now += 1;
        let now: u64 = self.now;
        let numbers = situation.hosts.iter().map(|host| {
            let new = HostMemory { number: self.hosts.len(), ..HostMemory::default() };
            self.hosts.entry(host.name.clone()).or_insert(new).number
        });
        let numbers: Vec<usize> = numbers.collect();
        let mut free: Vec<bool> = vec![false; situation.federates.len()];
        for (index, federate) in known(situation) {
            let host: usize = numbers[federate.host];
            let new = FederateMemory { host, ..FederateMemory::default() };
            let memory = self.federates.entry(federate.id).or_insert(new);
            let mut heading_for = self.under_way.remove(&federate.id);
            heading_for.take_if(|to| *to == situation.hosts[federate.host].name);
            memory.observe(now, host, heading_for);
            if !federate.movable {
                memory.barred_until = 0;
            }
            // Nothing may hold a federate on a drained host but a move that has just failed.
            let evicted: bool = situation.hosts[federate.host].drained
                && (!memory.failed || memory.rest.since + REST_AFTER_REFUSAL <= now);
            let rested: bool = memory.rest.until.max(memory.barred_until) <= now || evicted;
            free[index] = federate.movable && memory.ordered.is_none() && rested;
        }
        self.under_way.clear();
        // A federate is remembered through a few missing reports.
        self.federates.retain(|_, memory| now - memory.seen <= GRACE_CYCLES);
        free
    }

    /// Counts each federate that is under way at its destination, and closes the hosts that have
    /// lately refused one.
    ///
    /// A move disturbs the figures of its two hosts, so they are left out until it shows. A slow
    /// one would keep them out for too long: they take part again, with their loads corrected.
    pub fn allow_for(&mut self, placement: &mut Placement) {
        let situation: &Situation = placement.situation;
        let pending = self.pending_moves(situation);
        let mut arrivals = vec![0_u32; situation.hosts.len()];
        pending.iter().for_each(|it| arrivals[it.to] += u32::from(it.slow));
        for (index, host) in situation.hosts.iter().enumerate() {
            if let Some(memory) = self.hosts.get_mut(&host.name) {
                let state = &mut placement.hosts[index];
                state.open &= memory.rest.until <= self.now;
                memory.smooth_rivals(state, arrivals[index]);
            }
        }
        for Pending { federate, to, slow } in pending {
            let ends = [situation.federates[federate].host, to];
            let before = ends.map(|host| placement.hosts[host].load_with(0.0));
            placement.shift(federate, to);
            for (host, before) in ends.into_iter().zip(before) {
                let state = &mut placement.hosts[host];
                let change = state.load_with(0.0) - before;
                *state.pending_load.get_or_insert(0.0) += change;
                state.settled &= slow;
            }
        }
    }

    fn pending_moves(&self, situation: &Situation) -> Vec<Pending> {
        let indices: HashMap<&str, usize> =
            situation.hosts.iter().map(|host| host.name.as_str()).zip(0..).collect();
        let pending = |(index, federate): (usize, &Federate)| {
            let ordered = self.federates[&federate.id].ordered.as_ref()?;
            let to = *indices.get(&*ordered.to)?;
            Some(Pending { federate: index, to, slow: ordered.deadline < self.now })
        };
        known(situation).filter_map(pending).collect()
    }

    pub fn under_way(&mut self, id: u64, to: &str) {
        self.under_way.insert(id, to.to_owned());
    }

    pub fn ordered(&mut self, placement: &Placement, order: &Move) {
        let federate: &Federate = &placement.situation.federates[order.federate];
        let cycles: f64 =
            placement.pause(order.federate, order.to) / divisor(placement.situation.cycle);
        let deadline: u64 = (self.now + GRACE_CYCLES).saturating_add(cycles as u64);
        if let Some(memory) = self.federates.get_mut(&federate.id) {
            memory.ordered =
                Some(Ordered { to: placement.name(order.to).into(), deadline, ours: true });
        }
    }

    /// The fault may be the federate's or the destination's, so both rest.
    pub fn refused(&mut self, id: u64) {
        let Some(federate) = self.federates.get_mut(&id) else { return };
        federate.failed = true;
        federate.rest.begin(self.now, REST_AFTER_REFUSAL);
        if let Some(host) = federate.ordered.take().and_then(|it| self.hosts.get_mut(&it.to)) {
            host.rest.begin(self.now, REST_AFTER_MOVE);
        }
    }

    /// A federate can change in ways that no situation shows, so even this ends after the longest
    /// rest.
    pub fn failed_for_good(&mut self, id: u64) {
        let Some(federate) = self.federates.get_mut(&id) else { return };
        federate.ordered = None;
        federate.barred_until = self.now + (REST_AFTER_REFUSAL << MOST_DOUBLINGS);
        self.refused(id);
    }
}
