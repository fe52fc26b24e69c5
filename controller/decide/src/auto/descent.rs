//! Lowers one federation's highest load step by step, and keeps the steps that are worth making.
//!
//! One step often gains nothing, because a second host is just as loaded. So steps are judged
//! together: by the speed that they gain, less their pause and a price for each move.

use std::collections::{BTreeSet, HashMap};

use super::peak::Peak;
use super::pool::Pool;
use super::step::{Step, best_step};
use crate::board::{Board, LEAST_LOAD, Ranked, amount};
use crate::situation::Move;

/// Moving a part of the federates must gain at least this times that part in speed.
const PRICE: f64 = 0.4;

/// Fewer federates than this count as this many, or no exchange among them would ever be worth it.
const FEW: usize = 16;

/// A descent ends after this many steps for each of its hosts that have not paid their price.
const TIMEOUT: usize = 2;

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
    TooDear,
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
    board: &'a mut Board<'b>,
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

pub fn descend(board: &mut Board, pool: &mut Pool, hosts: &[usize], terms: Terms) -> Outcome {
    if pool.steps_left == 0 {
        return Outcome::Balanced;
    }
    let federates: usize = hosts.iter().map(|host| board.seats[*host].all.len()).sum();
    let loads: BTreeSet<Ranked> = hosts.iter().map(|host| pool.entry(board, *host)).collect();
    let Some(start) = loads.last().map(amount).filter(|load| *load >= LEAST_LOAD) else {
        return Outcome::Balanced;
    };
    let mut expected = Peak::new(start, terms.blur);
    loads.iter().for_each(|entry| expected.add(amount(entry)));
    let before: f64 = expected.above(start);
    let mut descent = Descent {
        board,
        pool,
        loads,
        shifts: Vec::new(),
        moved: 0,
        stall: Stall::default(),
        expected,
    };
    let mut best = Cut { shifts: 0, worth: 0.0, price: 0.0, peak: start, stall: 0.0 };
    let mut too_dear: bool = false;
    let mut record: f64 = 0.0;
    let mut vain: usize = 0;
    while let Some(peak) = descent.step(terms.lasts) {
        let gain: f64 = (start / peak).ln();
        let stall: f64 = descent.stall.seconds();
        let price = PRICE * descent.moved as f64 / federates.max(FEW) as f64;
        let net: f64 = (before / descent.expected.above(peak)).ln() - price;
        let worth: f64 = net - stall / terms.lasts;
        if gain >= terms.least_gain && net > 0.0 {
            too_dear = true;
            // Further moves must also pay by the planned loads, and not only by how those may vary.
            if worth > best.worth && (best.peak / peak).ln() > price - best.price {
                best = Cut { shifts: descent.shifts.len(), worth, price, peak, stall };
            }
        }
        (record, vain) = if gain - price > record { (gain - price, 0) } else { (record, vain + 1) };
        if vain > TIMEOUT * descent.loads.len() || (too_dear && stall > MOST_STALL * terms.lasts) {
            break;
        }
    }
    let moves: Vec<Move> = descent.finish(start, best);
    match (moves.is_empty(), too_dear) {
        (false, _) => Outcome::Moves(moves),
        (true, true) => Outcome::TooDear,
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
            self.top().filter(|(top, _)| self.board.seats[*top].settled)?;
        self.pool.steps_left = self.pool.steps_left.checked_sub(1)?;
        let Step { federate, to, back } = best_step(self.board, self.pool, from, lasts)?;
        for (federate, to) in [(federate, to)].into_iter().chain(back.map(|back| (back, from))) {
            let now: usize = self.board.place[federate];
            let real: usize = self.board.situation.federates[federate].host;
            self.moved = self.moved + usize::from(now == real) - usize::from(to == real);
            self.stall.add(self.board.pause(federate, to), [now, to]);
            self.shifts.push((federate, now));
            self.shift(federate, to);
        }
        self.top().map(|(_, peak)| peak)
    }

    fn shift(&mut self, federate: usize, to: usize) {
        let hosts: [usize; 2] = [self.board.place[federate], to];
        for host in hosts {
            let entry: Ranked = self.pool.entry(self.board, host);
            if self.loads.remove(&entry) {
                self.expected.remove(amount(&entry));
            }
        }
        self.board.shift(federate, to);
        for host in hosts {
            self.pool.update(self.board, host);
            let entry: Ranked = self.pool.entry(self.board, host);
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
        let board: &mut Board = self.board;
        let mut moves: Vec<Move> = Vec::new();
        for (federate, _) in self.shifts {
            let from: usize = board.situation.federates[federate].host;
            let to: usize = board.place[federate];
            if board.free[federate] && to != from {
                board.pin(federate);
                let home: bool = board.situation.federates[federate].home == to;
                let source: &str = board.name(from);
                let destination: &str = board.name(to);
                let room: &str = if home { "is its home" } else { "has room" };
                let reason =
                    format!("{source} holds the federation up and {destination} {room}: {effect}");
                moves.push(Move { federate, from, to, reason });
            }
        }
        moves
    }
}
