//! Whether the next message of a dialogue is worth waiting awake for.
//!
//! An end that sleeps gives up its CPU, and on a busy host it gets that back a scheduler tick later:
//! milliseconds for each message. So it stays awake for a moment, but only while that has paid. Over
//! a slow network, or with both ends on one CPU, it soon stops.

use std::time::{Duration, Instant};

const AWAKE: Duration = Duration::from_micros(100);

/// After this many waits in vain it stops. One that pays makes up for two.
const MOST_CREDIT: u32 = 8;

/// While it has stopped, it still tries one wait in this many.
const TRIAL: u32 = 32;

#[derive(Default)]
pub struct AdaptiveSpin {
    credit: u32,
    skipped: u32,
}

impl AdaptiveSpin {
    /// Returns once `has_come` is true, or it is time to sleep.
    pub fn wait(&mut self, mut has_come: impl FnMut() -> bool) {
        self.skipped += 1;
        if self.credit == 0 && self.skipped < TRIAL {
            return;
        }
        self.skipped = 0;
        // What is there at once says nothing: the other end may have run in our place.
        if has_come() {
            return;
        }
        let began = Instant::now();
        while began.elapsed() < AWAKE {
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

    /// How many of 320 waits are made awake, if messages come at the second look or never.
    fn awake(adaptive_spin: &mut AdaptiveSpin, come: bool) -> usize {
        let looks = (0..10 * TRIAL).map(|_| {
            let mut looks = 0;
            adaptive_spin.wait(|| {
                looks += 1;
                come && looks > 1
            });
            looks
        });
        looks.filter(|looks| *looks > 0).count()
    }

    #[test]
    fn it_waits_awake_only_while_messages_come_soon() {
        let mut adaptive_spin = AdaptiveSpin::default();
        assert_eq!(awake(&mut adaptive_spin, false), 10);
        assert!(awake(&mut adaptive_spin, true) > 250);
        assert!(awake(&mut adaptive_spin, false) < 20);
    }
}
