//! Chooses the one move, or exchange, that best relieves a host.

use super::pool::Pool;
use crate::board::{Board, Ranked, Seat, ranked};

/// How many destinations are tried at first, and when none of those will do.
const FEW_HOSTS: usize = 2;
const MANY_HOSTS: usize = 32;

/// How many federates are tried on each side of the ideal size, and how many are looked through
/// for those that fit the destination's memory.
const NEAREST: usize = 2;
const LOOKED_AT: usize = 32;

/// How many guests are offered their homes, and how many federates an exchange.
const GUESTS: usize = 8;
const EXCHANGED: usize = 8;

/// A guest's home counts as less loaded by this part of the source's load.
const HOME_PREFERENCE: f64 = 0.25;

/// Measured speeds that differ by less than this factor may be the same.
const FASTER: f64 = 1.3;

/// A step counts half if its pause is this part of the time that its gain lasts.
const DEAR: f64 = 0.1;

/// A step must lower the source's load by this part, so that rounding cannot keep a descent going.
const LEAST_STEP: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Step {
    pub federate: usize,
    pub to: usize,
    /// One that comes the other way.
    pub back: Option<usize>,
}

struct Search<'a> {
    board: &'a Board<'a>,
    from: usize,
    high: f64,
    lasts: f64,
    best: Option<(f64, Step)>,
}

/// `None` if nothing would leave both hosts below the source's present load.
pub fn best_step(board: &Board, pool: &Pool, from: usize, lasts: f64) -> Option<Step> {
    let source: &Seat = &board.seats[from];
    let mut search = Search { board, from, high: board.load(from), lasts, best: None };
    for &(_, guest) in source.guests.iter().rev().take(GUESTS) {
        if source.movable.contains(&ranked(board.work[guest], guest)) {
            let home: usize = board.situation.federates[guest].home;
            search.consider(Step { federate: guest, to: home, back: None });
        }
    }
    if !source.movable.is_empty() {
        let few: Vec<usize> = pool.best(board, source.cluster, FEW_HOSTS);
        few.iter().for_each(|to| search.moves(*to));
        if search.best.is_none() {
            pool.best(board, source.cluster, MANY_HOSTS)
                .into_iter()
                .for_each(|to| search.moves(to));
        }
        if search.best.is_none() {
            few.iter().for_each(|to| search.exchanges(*to));
        }
    }
    search.best.map(|(_, step)| step)
}

/// The movable federates of a host that are nearest to a size and would fit on another host.
fn nearest(board: &Board, from: usize, to: usize, work: f64) -> impl Iterator<Item = usize> {
    let seat: &Seat = &board.seats[from];
    let ideal: Ranked = ranked(work, 0);
    let fitting = move |(_, federate): &Ranked| board.fits(*federate, to).then_some(*federate);
    let below = seat.movable.range(..ideal).rev().take(LOOKED_AT).filter_map(fitting);
    let above = seat.movable.range(ideal..).take(LOOKED_AT).filter_map(fitting);
    below.take(NEAREST).chain(above.take(NEAREST))
}

impl Search<'_> {
    /// The work that would make the two hosts equal.
    fn ideal(&self, to: usize) -> f64 {
        let load_per_work = |seat: &Seat| seat.outlook / (seat.usage.cores * seat.speed);
        (self.high - self.board.load(to))
            / (load_per_work(&self.board.seats[self.from]) + load_per_work(&self.board.seats[to]))
    }

    fn moves(&mut self, to: usize) {
        let board: &Board = self.board;
        let from: usize = self.from;
        let ideal: f64 = self.ideal(to);
        if ideal <= 0.0 {
            return;
        }
        // The heaviest sets a host's load alone when there are cores to spare.
        let heaviest: Option<usize> = board.seats[from].movable.last().map(|(_, one)| *one);
        for federate in nearest(board, from, to, ideal).chain(heaviest) {
            self.consider(Step { federate, to, back: None });
        }
    }

    fn exchanges(&mut self, to: usize) {
        let board: &Board = self.board;
        let from: usize = self.from;
        let ideal: f64 = self.ideal(to);
        for &(_, federate) in board.seats[from].movable.iter().rev().take(EXCHANGED) {
            for back in nearest(board, to, from, board.work[federate] - ideal) {
                self.consider(Step { federate, to, back: Some(back) });
            }
        }
    }

    fn consider(&mut self, step: Step) {
        let (board, Step { federate, to, back }): (&Board, Step) = (self.board, step);
        if to == self.from || !board.seats[to].settled || !board.fits(federate, to) {
            return;
        }
        let source: &Seat = &board.seats[self.from];
        let home: bool = board.situation.federates[federate].home == to;
        // A federate that has a core to itself can gain only from a faster one, or from losing its link.
        let faster: bool = board.seats[to].speed >= FASTER * source.speed;
        let unlinks: bool = home && back.is_none() && board.wait(federate, self.from) > 0.0;
        if !(source.crowded || faster || unlinks) {
            return;
        }
        let there: f64 = board.load_after(to, back, Some(federate));
        // Room at the destination counts too: filling it to the brim only calls for another move.
        let room: f64 = 1.0 - there / self.high + HOME_PREFERENCE * f64::from(home);
        let pause: f64 =
            board.pause(federate, to).max(back.map_or(0.0, |back| board.pause(back, self.from)));
        let weight: f64 = room / (1.0 + pause / (DEAR * self.lasts));
        let least: f64 = LEAST_STEP * self.high;
        let best: Option<(f64, Step)> = self.best;
        let wins = |gain: f64| gain > least && best.is_none_or(|(best, _)| gain * weight > best);
        // Most steps lose at the destination already, which spares working out the source's load.
        if wins(self.high - there) {
            let gain: f64 =
                self.high - there.max(board.load_after(self.from, Some(federate), back));
            if wins(gain) {
                self.best = Some((gain * weight, step));
            }
        }
    }
}
