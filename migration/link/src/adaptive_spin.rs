//! Decides whether to spin for the next message of a dialogue before sleeping.
//!
//! An end that sleeps gives up its CPU, and on a busy host it gets that back a scheduler tick later:
//! milliseconds for each message. So it spins for a moment, but only while that succeeds. Over
//! a slow network, or with both ends on one CPU, it soon stops.

use std::time::{Duration, Instant};

/// The longest spin.
const SPIN: Duration = Duration::from_micros(100);

/// After this many failed spins it stops. One that succeeds makes up for two.
const MOST_CREDIT: u32 = 8;

/// While it has stopped, it still spins for one wait in this many.
const PROBE_EVERY: u32 = 32;

#[derive(Default)]
pub struct AdaptiveSpin {
    credit: u32,
    skipped: u32,
}

impl AdaptiveSpin {
    /// Returns once `has_come` is true, or it is time to sleep.
    pub fn wait(&mut self, mut has_come: impl FnMut() -> bool) {
        self.skipped += 1;
        if self.credit == 0 && self.skipped < PROBE_EVERY {
            return;
        }
        self.skipped = 0;
        // A message that is there already earns no credit: the other end may have run on our CPU.
        if has_come() {
            return;
        }
        let began = Instant::now();
        while began.elapsed() < SPIN {
            if has_come() {
                self.credit = MOST_CREDIT.min(self.credit + 2);
                return;
            }
        }
        self.credit = self.credit.saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 320 waits spin, if messages come at the second poll or never.
    fn spins(adaptive_spin: &mut AdaptiveSpin, come: bool) -> usize {
        let polls = (0..10 * PROBE_EVERY).map(|_| {
            let mut polls = 0;
            adaptive_spin.wait(|| {
                polls += 1;
                come && polls > 1
            });
            polls
        });
        polls.filter(|polls| *polls > 0).count()
    }

    #[test]
    fn it_spins_only_while_messages_come_soon() {
        let mut adaptive_spin = AdaptiveSpin::default();
        assert_eq!(spins(&mut adaptive_spin, false), 10);
        assert!(spins(&mut adaptive_spin, true) > 250);
        assert!(spins(&mut adaptive_spin, false) < 20);
    }
}
