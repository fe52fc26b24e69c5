//! Wall and CPU time between events, with few readings of the CPU clock.
//!
//! The CPU clock is a system call, some thirty times dearer than the monotonic one. A lap too short
//! to hide a sleep or a preemption is taken to be all CPU, and only longer ones are measured.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::Nanos;

const SHORT: Nanos = Nanos::micros(20);

/// How much may be assumed between two readings. It bounds the error of the next measured lap.
const MOST_ASSUMED: Nanos = Nanos::micros(60);

/// The time between two events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lap {
    /// On the wall clock.
    pub wall: Nanos,
    /// On the CPU.
    pub cpu: Nanos,
}

/// Cuts a run into laps.
#[derive(Clone, Copy, Debug)]
pub struct Stopwatch {
    wall: Nanos,
    cpu: Nanos,
    assumed: Nanos,
}

impl Stopwatch {
    /// Starts at these readings of the two clocks.
    pub fn new(wall: Nanos, cpu: Nanos) -> Self {
        Self { wall, cpu, assumed: Nanos(0) }
    }

    /// Ends a lap at `now`, and begins the next.
    #[inline]
    pub fn lap(&mut self, now: Nanos, cpu_clock: impl FnOnce() -> Nanos) -> Lap {
        let wall: Nanos = now - std::mem::replace(&mut self.wall, now);
        if wall < SHORT && self.assumed < MOST_ASSUMED {
            self.assumed += wall;
            return Lap { wall, cpu: wall };
        }
        let cpu: Nanos = cpu_clock();
        let measured: Nanos = cpu - self.cpu - self.assumed;
        (self.cpu, self.assumed) = (cpu, Nanos(0));
        Lap { wall, cpu: if wall < SHORT { wall } else { measured } }
    }
}

/// How long a thread has been ready to run and kept waiting, from its `schedstat` file in `/proc`.
/// It does not allocate.
pub fn run_delay(schedstat: &Path) -> Option<Nanos> {
    let mut text: [u8; 96] = [0; 96];
    let length: usize = File::open(schedstat).ok()?.read(&mut text).ok()?;
    str::from_utf8(&text[..length]).ok()?.split(' ').nth(1)?.parse().ok().map(Nanos)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_preempted_lap_is_charged_only_its_cpu() {
        let mut watch = Stopwatch::new(Nanos(0), Nanos(0));
        assert_eq!(watch.lap(Nanos::micros(5), || unreachable!()).cpu, Nanos::micros(5));
        assert_eq!(
            watch.lap(Nanos::micros(9_005), || Nanos::micros(1_005)).cpu,
            Nanos::micros(1_000)
        );
    }

    #[test]
    fn many_short_waits_do_not_eat_the_work_that_follows() {
        let mut watch = Stopwatch::new(Nanos(0), Nanos(0));
        for poll in 1..=1_000 {
            watch.lap(Nanos::micros(15 * poll), || Nanos::micros(5 * poll));
        }
        let work = watch.lap(Nanos::micros(16_000), || Nanos::micros(6_000)).cpu;
        assert!((Nanos::micros(950)..=Nanos::micros(1_000)).contains(&work), "{work:?}");
    }
}
