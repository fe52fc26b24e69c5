//! Tells a federate that sleeps from one that is kept off the CPU.
//!
//! The kernel counts a wait for the CPU as it ends, but the shim only at the federate's next call.
//! So the waits of a long step are held over until the shim has counted them too.

use paceline_monitor::Nanos;

/// A federate that sleeps for this part of its time, with no grant to wait for, is pacing itself.
const ASLEEP: f64 = 0.15;

#[derive(Default)]
pub struct Sleep {
    /// The windows since the shim last counted anything.
    length: Nanos,
    /// The waits for a CPU that it may still count.
    held_over: Nanos,
}

impl Sleep {
    /// Takes in one window, with what the shim and the kernel counted in it.
    pub fn shows(&mut self, length: Nanos, lingered: Nanos, kept_waiting: Nanos) -> bool {
        self.length += length;
        self.held_over += kept_waiting;
        if lingered == Nanos(0) {
            return false;
        }
        let Self { length, held_over } = *self;
        // The step that is now under way began in this window.
        *self = Self { length: Nanos(0), held_over: (held_over - lingered).min(kept_waiting) };
        lingered - held_over > length.scaled(ASLEEP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The windows of 250 ms that show sleep, for steps of these milliseconds on a shared core.
    fn sleepy_windows(computing: u64, waiting: u64, asleep: u64) -> usize {
        let mut sleep = Sleep::default();
        let step = computing + waiting + asleep;
        let lingered = |now: u64| now / step * (waiting + asleep) * 1000;
        let waited = |now: u64| {
            let awake = computing + waiting;
            now / step * waiting * 1000 + (now % step).min(awake) * waiting * 1000 / awake
        };
        let shows = |window: &u64| {
            let gain = |sum: &dyn Fn(u64) -> u64| {
                Nanos::micros(sum(250 * (window + 1)) - sum(250 * window))
            };
            sleep.shows(Nanos::micros(250_000), gain(&lingered), gain(&waited))
        };
        (0..200).filter(shows).count()
    }

    #[test]
    fn a_busy_federate_never_seems_to_sleep_however_long_its_steps() {
        for computing in [1, 7, 40, 110, 300, 2_000] {
            for rivals in 0..8 {
                assert_eq!(sleepy_windows(computing, rivals * computing, 0), 0, "{computing}");
            }
        }
    }

    #[test]
    fn a_short_wait_for_a_disk_in_a_long_step_is_not_sleep() {
        assert_eq!(sleepy_windows(3_000, 0, 100), 0);
    }

    #[test]
    fn one_that_sleeps_is_found_with_short_steps_and_long_ones() {
        assert_eq!(sleepy_windows(5, 5, 10), 200);
        assert_eq!(sleepy_windows(500, 500, 1_000), 25);
    }
}
