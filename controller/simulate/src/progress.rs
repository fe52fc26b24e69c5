//! Shows on standard error how far runs have come: as a bar on a terminal, or else in a few lines.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam::channel::{self, RecvTimeoutError};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const REDRAW: Duration = Duration::from_millis(100);

/// With no terminal, the wait between lines doubles from the first of these to the second.
const FIRST_LINE: Duration = Duration::from_secs(3);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

const BAR_STEPS: u64 = 1000;

/// How far one run has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    /// In simulated seconds.
    pub now: f64,
    /// From 0 to 1.
    pub done: f64,
}

/// How far all runs have come.
pub struct Progress {
    runs: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    finished: usize,
    /// By the number of the run.
    running: BTreeMap<usize, Position>,
}

impl Progress {
    /// Shows the progress that `work` reports of so many runs, for as long as it takes.
    pub fn show<T>(runs: usize, work: impl FnOnce(&Self) -> T) -> T {
        let progress = &Self { runs, state: Mutex::default() };
        std::thread::scope(|scope| {
            let (_working, ended) = channel::bounded::<()>(0);
            scope.spawn(move || {
                progress.draw_while(|| ended.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout))
            });
            work(progress)
        })
    }

    pub fn advance(&self, run: usize, position: Position) {
        self.state().running.insert(run, position);
    }

    pub fn finish(&self, run: usize) {
        let mut state = self.state();
        state.running.remove(&run);
        state.finished += 1;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn draw_while(&self, goes_on: impl Fn() -> bool) {
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}").expect("a sound template");
        let bar = ProgressBar::new(BAR_STEPS).with_style(style);
        let began = Instant::now();
        let mut next_line = FIRST_LINE;
        while goes_on() {
            let elapsed = began.elapsed();
            let (done, words) = self.describe(elapsed);
            if !bar.is_hidden() {
                bar.set_position((done * BAR_STEPS as f64) as u64);
                bar.set_message(words);
            } else if elapsed >= next_line {
                let _ = writeln!(std::io::stderr(), "paceline: {words}");
                next_line = elapsed + elapsed.min(LONGEST_SILENCE);
            }
        }
        bar.finish_and_clear();
    }

    /// The part that is done, and the same in words.
    fn describe(&self, elapsed: Duration) -> (f64, String) {
        let state = self.state();
        let partly: f64 = state.running.values().map(|position| position.done).sum();
        let done = (state.finished as f64 + partly) / self.runs as f64;
        let mut words = format!(
            "{:.1}% after {} s, run {} of {} at simulated second {:.0}",
            100.0 * done,
            elapsed.as_secs(),
            self.runs.min(state.finished + 1),
            self.runs,
            state.running.values().next().map_or(0.0, |position| position.now)
        );
        let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - done) / done);
        if let Some(left) = left.ok().filter(|left| left.as_secs() < u32::MAX.into()) {
            words += &format!(", about {} left", HumanDuration(left));
        }
        (done, words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_under_way_count_in_part() {
        let progress = Progress { runs: 4, state: Mutex::default() };
        let words = || progress.describe(Duration::from_secs(600)).1;
        progress.advance(0, Position { now: 7.0, done: 0.0 });
        assert_eq!(words(), "0.0% after 600 s, run 1 of 4 at simulated second 7");
        progress.finish(0);
        progress.advance(1, Position { now: 90.0, done: 0.75 });
        progress.advance(2, Position { now: 30.0, done: 0.25 });
        assert_eq!(
            words(),
            "50.0% after 600 s, run 2 of 4 at simulated second 90, about 10 minutes left"
        );
    }
}
