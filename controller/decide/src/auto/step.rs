//! Chooses the one move, or exchange, that best relieves a host.

use super::pool::Pool;
use crate::placement::{HostState, Placement, Ranked, ranked};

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
    placement: &'a Placement<'a>,
    from: usize,
    high: f64,
    lasts: f64,
    best: Option<(f64, Step)>,
}

/// `None` if nothing would leave both hosts below the source's present load.
pub fn best_step(placement: &Placement, pool: &Pool, from: usize, lasts: f64) -> Option<Step> {
    let source: &HostState = &placement.hosts[from];
    let mut search = Search { placement, from, high: placement.load(from), lasts, best: None };
    for &(_, guest) in source.guests.iter().rev().take(GUESTS) {
        if source.movable.contains(&ranked(placement.work[guest], guest)) {
            let home: usize = placement.situation.federates[guest].home;
            search.consider(Step { federate: guest, to: home, back: None });
        }
    }
    if !source.movable.is_empty() {
        let few: Vec<usize> = pool.best(placement, source.cluster, FEW_HOSTS);
        few.iter().for_each(|to| search.moves(*to));
        if search.best.is_none() {
            pool.best(placement, source.cluster, MANY_HOSTS)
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
fn nearest(
    placement: &Placement,
    from: usize,
    to: usize,
    work: f64,
) -> impl Iterator<Item = usize> {
    let state: &HostState = &placement.hosts[from];
    let ideal: Ranked = ranked(work, 0);
    let fitting = move |(_, federate): &Ranked| placement.fits(*federate, to).then_some(*federate);
    let below = state.movable.range(..ideal).rev().take(LOOKED_AT).filter_map(fitting);
    let above = state.movable.range(ideal..).take(LOOKED_AT).filter_map(fitting);
    below.take(NEAREST).chain(above.take(NEAREST))
}

impl Search<'_> {
    /// The work that would make the two hosts equal.
    fn ideal(&self, to: usize) -> f64 {
        let load_per_work = |state: &HostState| state.outlook / (state.usage.cores * state.speed);
        (self.high - self.placement.load(to))
            / (load_per_work(&self.placement.hosts[self.from])
                + load_per_work(&self.placement.hosts[to]))
    }

    fn moves(&mut self, to: usize) {
        let placement: &Placement = self.placement;
        let from: usize = self.from;
        let ideal: f64 = self.ideal(to);
        if ideal <= 0.0 {
            return;
        }
        // The heaviest sets a host's load alone when there are cores to spare.
        let heaviest: Option<usize> = placement.hosts[from].movable.last().map(|(_, one)| *one);
        for federate in nearest(placement, from, to, ideal).chain(heaviest) {
            self.consider(Step { federate, to, back: None });
        }
    }

    fn exchanges(&mut self, to: usize) {
        let placement: &Placement = self.placement;
        let from: usize = self.from;
        let ideal: f64 = self.ideal(to);
        for &(_, federate) in placement.hosts[from].movable.iter().rev().take(EXCHANGED) {
            for back in nearest(placement, to, from, placement.work[federate] - ideal) {
                self.consider(Step { federate, to, back: Some(back) });
            }
        }
    }

    fn consider(&mut self, step: Step) {
        let placement = self.placement;
        let Step { federate, to, back } = step;
        if to == self.from || !placement.hosts[to].settled || !placement.fits(federate, to) {
            return;
        }
        let source: &HostState = &placement.hosts[self.from];
        let home: bool = placement.situation.federates[federate].home == to;
        // A federate that has a core to itself can gain only from a faster one, or from losing its link.
        let faster: bool = placement.hosts[to].speed >= FASTER * source.speed;
        let unlinks: bool = home && back.is_none() && placement.wait(federate, self.from) > 0.0;
        if !(source.crowded || faster || unlinks) {
            return;
        }
        let there: f64 = placement.load_after(to, back, Some(federate));
        // Room at the destination counts too: filling it to the brim only calls for another move.
        let room: f64 = 1.0 - there / self.high + HOME_PREFERENCE * f64::from(home);
        let pause: f64 = placement
            .pause(federate, to)
            .max(back.map_or(0.0, |back| placement.pause(back, self.from)));
        let weight: f64 = room / (1.0 + pause / (DEAR * self.lasts));
        let least: f64 = LEAST_STEP * self.high;
        let best: Option<(f64, Step)> = self.best;
        let wins = |gain: f64| gain > least && best.is_none_or(|(best, _)| gain * weight > best);
        // Most steps lose at the destination already, which spares working out the source's load.
        if wins(self.high - there) {
            let gain: f64 =
                self.high - there.max(placement.load_after(self.from, Some(federate), back));
            if wins(gain) {
                self.best = Some((gain * weight, step));
            }
        }
    }
}
