//! A periodic timer for a loop that polls.

use std::time::{Duration, Instant};

pub struct Timer {
    period: Duration,
    next: Instant,
}

impl Timer {
    pub fn every(period: Duration) -> Self {
        Self { period, next: Instant::now() + period }
    }

    pub fn left(&self) -> Duration {
        self.next.saturating_duration_since(Instant::now())
    }

    /// Keeps to its schedule, so that timers with related periods share a wake-up, unless it is far behind.
    pub fn is_due(&mut self) -> bool {
        let due = self.left().is_zero();
        if due {
            self.next = (self.next + self.period).max(Instant::now() + self.period / 2);
        }
        due
    }
}
