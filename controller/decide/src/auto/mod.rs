//! The default policy: lowers the highest load with the fewest moves, when that pays.

use crate::board::{Board, LEAST_LOAD, measured_work};
use crate::situation::{Move, Situation};

#[derive(Default)]
pub struct Auto {}

impl Auto {
    pub fn work(&mut self, situation: &Situation) -> Vec<f64> {
        measured_work(situation)
    }

    pub fn plan(&mut self, board: &mut Board) -> Vec<Move> {
        std::iter::from_fn(|| step(board)).collect()
    }
}

fn step(board: &mut Board) -> Option<Move> {
    let hosts = || (0..board.seats.len()).filter(|host| board.seats[*host].settled);
    let by_load = |a: &usize, b: &usize| board.load(*a).total_cmp(&board.load(*b));
    let from: usize = hosts().max_by(by_load).filter(|host| board.seats[*host].crowded)?;
    let to: usize = hosts().filter(|host| board.seats[*host].open).min_by(by_load)?;
    let high: f64 = board.load(from);
    let (_, federate): (u64, usize) =
        *board.seats[from].movable.iter().rev().find(|(_, one)| {
            high >= LEAST_LOAD
                && board.fits(*one, to)
                && board.load_after(to, None, Some(*one)) < 0.9 * high
        })?;
    Some(board.order(federate, to, format!("{} has the highest load", board.name(from))))
}
