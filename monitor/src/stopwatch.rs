//! Wall and CPU time between events, with few readings of the CPU clock.
//!
//! The CPU clock is a system call, some thirty times dearer than the monotonic one. A lap too short
//! to hide a sleep or a preemption is taken to be all CPU, and only longer ones are measured.
//! While the two clocks have kept step, laps may be longer before they are measured.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::Nanos;

/// The longest lap that is taken to be all CPU, and how much may be assumed between two readings.
/// The second bounds the error of the next measured lap.
const WARY: [Nanos; 2] = [Nanos::micros(20), Nanos::micros(60)];
const TRUSTING: [Nanos; 2] = [Nanos::micros(400), Nanos::micros(2_000)];

/// It trusts after this long with the clocks within this part of each other at every reading.
const PROOF: Nanos = Nanos::micros(4_000);
const IN_STEP: f64 = 0.05;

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
    /// For how long the clocks have kept step.
    in_step: Nanos,
}

impl Stopwatch {
    /// Starts at these readings of the two clocks.
    pub fn new(wall: Nanos, cpu: Nanos) -> Self {
        Self { wall, cpu, assumed: Nanos(0), in_step: Nanos(0) }
    }

    /// Measures all but the shortest laps, until the clocks have kept step again.
    #[inline]
    pub(crate) fn distrust(&mut self) {
        self.in_step = Nanos(0);
    }

    /// Ends a lap at `now`, and begins the next.
    #[inline]
    pub fn lap(&mut self, now: Nanos, cpu_clock: impl FnOnce() -> Nanos) -> Lap {
        let wall: Nanos = now - std::mem::replace(&mut self.wall, now);
        let [short, most]: [Nanos; 2] = if self.in_step < PROOF { WARY } else { TRUSTING };
        if wall < short && self.assumed < most {
            self.assumed += wall;
            return Lap { wall, cpu: wall };
        }
        let cpu: Nanos = cpu_clock();
        let used: Nanos = cpu - self.cpu;
        let passed: Nanos = self.assumed + wall;
        let agree: bool = used.0.abs_diff(passed.0) <= passed.scaled(IN_STEP).0;
        self.in_step = if agree { self.in_step + passed } else { Nanos(0) };
        let measured: Nanos = used - self.assumed;
        self.cpu = cpu;
        self.assumed = Nanos(0);
        Lap { wall, cpu: if wall < WARY[0] { wall } else { measured } }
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
    fn it_reads_the_cpu_clock_seldom_on_a_core_of_its_own_and_each_lap_once_that_is_shared() {
        let mut watch = Stopwatch::new(Nanos(0), Nanos(0));
        let mut cpu = Nanos(0);
        let mut run = |steps: std::ops::Range<u64>, work: u64| {
            let mut readings = 0;
            let mut charged = Nanos(0);
            for step in steps {
                cpu += Nanos::micros(work);
                let read = || {
                    readings += 1;
                    cpu
                };
                charged += watch.lap(Nanos::micros(200 * (step + 1)), read).cpu;
            }
            (readings, charged)
        };
        let (readings, charged) = run(0..1_000, 200);
        assert!(readings < 120 && charged == Nanos::micros(200_000), "{readings} {charged:?}");
        let (readings, charged) = run(1_000..2_000, 100);
        assert!(readings > 980 && charged <= Nanos::micros(101_000), "{readings} {charged:?}");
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
