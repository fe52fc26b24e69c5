//! What is kept of a run's stalls and moves: totals, and a bounded number in full.

use std::collections::VecDeque;

use paceline_history::{Event, Outcome};

use super::series::usable;

const MOST_STALLS: usize = 10;
const MOST_EVENTS: usize = 100;

#[derive(Default)]
pub struct Stalls {
    pub count: u64,
    pub seconds: f64,
    /// The longest first, each with its beginning.
    pub longest: Vec<(f64, Wait)>,
    /// The one in the last sample, and that sample's time.
    open: Option<(f64, Wait)>,
}

/// A stall, as its last sample showed it.
pub struct Wait {
    pub seconds: f64,
    /// Who was waited for, in words.
    pub awaited: String,
}

impl Stalls {
    /// Takes in a sample's stall, or that it has none.
    pub fn add(&mut self, at: f64, stall: Option<Wait>) {
        let stall = stall.filter(|it| usable(it.seconds).is_some());
        let goes_on =
            |(seen, _): &(f64, Wait)| stall.as_ref().is_some_and(|it| at - it.seconds < *seen);
        if let Some((seen, ended)) = self.open.take().filter(|open| !goes_on(open)) {
            self.count += 1;
            self.seconds += ended.seconds;
            let place: usize = self.longest.partition_point(|it| it.1.seconds >= ended.seconds);
            self.longest.insert(place, (seen - ended.seconds, ended));
            self.longest.truncate(MOST_STALLS);
        }
        self.open = stall.map(|stall| (at, stall));
    }
}

#[derive(Default)]
pub struct Moves {
    pub moved: u64,
    pub advised: u64,
    pub refused: u64,
    pub longest_pause: f64,
    pub bytes: u64,
    /// When the first and the last move were made.
    pub between: Option<(f64, f64)>,
    pub latest: VecDeque<Event>,
}

impl Moves {
    pub fn add(&mut self, event: Event) {
        match event.outcome {
            Outcome::Advised => self.advised += 1,
            Outcome::Refused { .. } => self.refused += 1,
            Outcome::Moved { pause_ms, bytes, .. } => {
                let pause: f64 = usable(pause_ms).unwrap_or(0.0) / 1e3;
                self.moved += 1;
                self.longest_pause = self.longest_pause.max(pause);
                self.bytes = self.bytes.saturating_add(bytes);
                self.between = Some((self.between.map_or(event.at, |it| it.0), event.at));
            }
        }
        if self.latest.len() == MOST_EVENTS {
            // Repeated advice and refusals must not push completed moves out of the list.
            let idle = |it: &Event| !matches!(it.outcome, Outcome::Moved { .. });
            self.latest.remove(self.latest.iter().position(idle).unwrap_or(0));
        }
        self.latest.push_back(event);
    }

    pub fn count(&self) -> u64 {
        self.moved + self.advised + self.refused
    }
}
