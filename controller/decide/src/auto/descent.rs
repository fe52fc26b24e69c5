//! Lowers one federation's highest load step by step, and keeps the steps that are worth making.
//!
//! One step often gains nothing, because a second host is just as loaded. So steps are judged
//! together: by the speed that they gain, less their pause and a price for each move.

use std::collections::{BTreeSet, HashMap};

use super::peak::Peak;
use super::pool::Pool;
use super::step::{Step, best_step};
use crate::placement::{LEAST_LOAD, Placement, Ranked, amount};
use crate::situation::Move;

/// Moving a part of the federates must gain at least this times that part in speed.
const PRICE: f64 = 0.4;

/// Fewer federates than this count as this many, or no exchange among them would ever be worth it.
const FEW: usize = 16;

/// A descent ends after this many steps for each of its hosts that have not paid their price.
const MOST_UNPAID_STEPS: usize = 2;

/// A step that fails or is taken back has searched longer, and costs this many more of the cycle's.
const WASTE: usize = 4;

/// No gain is worth a pause of this many times as long as it is expected to last.
const MOST_STALL: f64 = 3.0;

/// Moves are made at the same time, but those that share a host add this part of their pauses.
const CONTENTION: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Terms {
    /// The seconds for which a gain is expected to last.
    pub lasts: f64,
    /// As the logarithm of the speed-up, like every gain here.
    pub least_gain: f64,
    /// See [`Peak`].
    pub blur: f64,
}

pub enum Outcome {
    Moves(Vec<Move>),
    /// There is a gain, but its pause outweighs it.
    TooCostly,
    Balanced,
}

/// The seconds for which moves stop the federation.
#[derive(Default)]
struct Stall {
    longest: f64,
    by_host: HashMap<usize, f64>,
    busiest: f64,
}

impl Stall {
    fn add(&mut self, pause: f64, hosts: [usize; 2]) {
        self.longest = self.longest.max(pause);
        for host in hosts {
            let sum: &mut f64 = self.by_host.entry(host).or_default();
            *sum += pause;
            self.busiest = self.busiest.max(*sum);
        }
    }

    fn seconds(&self) -> f64 {
        self.longest + CONTENTION * (self.busiest - self.longest)
    }
}

/// A place at which the descent could end.
#[derive(Clone, Copy)]
struct Cut {
    shifts: usize,
    worth: f64,
    price: f64,
    peak: f64,
    stall: f64,
}

struct Descent<'a, 'b> {
    placement: &'a mut Placement<'b>,
    pool: &'a mut Pool,
    /// The federation's hosts and every destination, by load.
    loads: BTreeSet<Ranked>,
    /// Each federate that was shifted, and from where.
    shifts: Vec<(usize, usize)>,
    /// How many federates are not where they really are.
    moved: usize,
    stall: Stall,
    expected: Peak,
}

pub fn descend(
    placement: &mut Placement,
    pool: &mut Pool,
    hosts: &[usize],
    terms: Terms,
) -> Outcome {
    if pool.steps_left == 0 {
        return Outcome::Balanced;
    }
    let federates: usize = hosts.iter().map(|host| placement.hosts[*host].all.len()).sum();
    let loads: BTreeSet<Ranked> = hosts.iter().map(|host| pool.entry(placement, *host)).collect();
    let Some(start) = loads.last().map(amount).filter(|load| *load >= LEAST_LOAD) else {
        return Outcome::Balanced;
    };
    let mut expected = Peak::new(start, terms.blur);
    loads.iter().for_each(|entry| expected.add(amount(entry)));
    let before: f64 = expected.above(start);
    let mut descent = Descent {
        placement,
        pool,
        loads,
        shifts: Vec::new(),
        moved: 0,
        stall: Stall::default(),
        expected,
    };
    let mut best = Cut { shifts: 0, worth: 0.0, price: 0.0, peak: start, stall: 0.0 };
    let mut too_costly: bool = false;
    let mut best_net_gain: f64 = 0.0;
    let mut unpaid: usize = 0;
    while let Some(peak) = descent.step(terms.lasts) {
        let gain: f64 = (start / peak).ln();
        let stall: f64 = descent.stall.seconds();
        let price = PRICE * descent.moved as f64 / federates.max(FEW) as f64;
        let net: f64 = (before / descent.expected.above(peak)).ln() - price;
        let worth: f64 = net - stall / terms.lasts;
        if gain >= terms.least_gain && net > 0.0 {
            too_costly = true;
            // Further moves must also pay by the planned loads, and not only by how those may vary.
            if worth > best.worth && (best.peak / peak).ln() > price - best.price {
                best = Cut { shifts: descent.shifts.len(), worth, price, peak, stall };
            }
        }
        if gain - price > best_net_gain {
            best_net_gain = gain - price;
            unpaid = 0;
        } else {
            unpaid += 1;
        }
        if unpaid > MOST_UNPAID_STEPS * descent.loads.len()
            || (too_costly && stall > MOST_STALL * terms.lasts)
        {
            break;
        }
    }
    let moves: Vec<Move> = descent.finish(start, best);
    match (moves.is_empty(), too_costly) {
        (false, _) => Outcome::Moves(moves),
        (true, true) => Outcome::TooCostly,
        (true, false) => Outcome::Balanced,
    }
}

impl Descent<'_, '_> {
    fn top(&self) -> Option<(usize, f64)> {
        self.loads.last().map(|entry| (self.pool.host(*entry), amount(entry)))
    }

    /// Relieves the highest host, and gives the highest load after that.
    fn step(&mut self, lasts: f64) -> Option<f64> {
        let (from, _): (usize, f64) =
            self.top().filter(|(top, _)| self.placement.hosts[*top].settled)?;
        self.pool.steps_left = self.pool.steps_left.checked_sub(1)?;
        let Step { federate, to, back } = best_step(self.placement, self.pool, from, lasts)?;
        for (federate, to) in [(federate, to)].into_iter().chain(back.map(|back| (back, from))) {
            let now: usize = self.placement.place[federate];
            let real: usize = self.placement.situation.federates[federate].host;
            self.moved = self.moved + usize::from(now == real) - usize::from(to == real);
            self.stall.add(self.placement.pause(federate, to), [now, to]);
            self.shifts.push((federate, now));
            self.shift(federate, to);
        }
        self.top().map(|(_, peak)| peak)
    }

    fn shift(&mut self, federate: usize, to: usize) {
        let hosts: [usize; 2] = [self.placement.place[federate], to];
        for host in hosts {
            let entry: Ranked = self.pool.entry(self.placement, host);
            if self.loads.remove(&entry) {
                self.expected.remove(amount(&entry));
            }
        }
        self.placement.shift(federate, to);
        for host in hosts {
            self.pool.update(self.placement, host);
            let entry: Ranked = self.pool.entry(self.placement, host);
            self.loads.insert(entry);
            self.expected.add(amount(&entry));
        }
    }

    /// Takes back the steps after the cut. A federate that was shifted twice moves once.
    fn finish(mut self, start: f64, cut: Cut) -> Vec<Move> {
        let wasted: usize = WASTE * (1 + self.shifts.len() - cut.shifts);
        self.pool.steps_left = self.pool.steps_left.saturating_sub(wasted);
        for (federate, from) in self.shifts.split_off(cut.shifts).into_iter().rev() {
            self.shift(federate, from);
        }
        let effect = format!(
            "this cycle's moves lower the highest load from {start:.2} to {:.2}, for a pause of {:.2} s",
            cut.peak, cut.stall
        );
        let placement: &mut Placement = self.placement;
        let mut moves: Vec<Move> = Vec::new();
        for (federate, _) in self.shifts {
            let from: usize = placement.situation.federates[federate].host;
            let to: usize = placement.place[federate];
            if placement.free[federate] && to != from {
                placement.pin(federate);
                let home: bool = placement.situation.federates[federate].home == to;
                let source: &str = placement.name(from);
                let destination: &str = placement.name(to);
                let room: &str = if home { "is its home" } else { "has room" };
                let reason =
                    format!("{source} holds the federation up and {destination} {room}: {effect}");
                moves.push(Move { federate, from, to, reason });
            }
        }
        moves
    }
}
