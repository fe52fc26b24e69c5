//! The monitor and its stopwatch together, on a core that another program takes now and then.

use paceline_monitor::{Event, Monitor, Nanos, Request, SimTime, Stopwatch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FRAMES: u32 = 10;
const WORK: u64 = 4_000;

/// Times are in microseconds.
struct SharedCore {
    monitor: Monitor,
    stopwatch: Stopwatch,
    wall: u64,
    cpu: u64,
    /// After so much CPU time the neighbour wakes, and runs for so long.
    neighbour: (u64, u64),
}

impl SharedCore {
    fn new(neighbour: (u64, u64)) -> Self {
        let stopwatch = Stopwatch::new(Nanos(0), Nanos(0));
        Self { monitor: Monitor::default(), stopwatch, wall: 0, cpu: 0, neighbour }
    }

    fn after(&mut self, work: u64, event: Event) -> &mut Self {
        let (period, length) = self.neighbour;
        self.wall += work + length * ((self.cpu + work) / period - self.cpu / period);
        self.cpu += work;
        let cpu_clock = || Nanos::micros(self.cpu);
        let lap = self.monitor.lap(&mut self.stopwatch, Nanos::micros(self.wall), cpu_clock);
        self.monitor.observe(lap, event);
        self
    }

    fn flush(&mut self, work: u64, time: SimTime) {
        self.after(work, Event::Entered).after(1, Event::Requested(Request::Optimistic(time)));
        self.after(0, Event::Entered).after(1, Event::Granted(SimTime(0.0)));
        self.after(0, Event::Returned).after(0, Event::Left);
    }

    fn error(&self) -> f64 {
        let work = Nanos::micros(u64::from(FRAMES) * WORK);
        (self.monitor.totals().compute.seconds() / work.seconds() - 1.0).abs()
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_preemption_between_empty_ticks_is_not_work(neighbour in (1_000u64..9_000, 30u64..400)) {
        let mut core = SharedCore::new(neighbour);
        for _ in 0..FRAMES {
            core.after(WORK, Event::Entered).after(1, Event::Left);
            for _ in 0..4_000 {
                core.after(7, Event::Entered).after(1, Event::Left);
            }
        }
        prop_assert!(core.error() < 0.02, "{}", core.error());
    }

    #[test]
    fn a_preemption_between_repeated_flushes_is_not_work(neighbour in (1_000u64..9_000, 30u64..400)) {
        let mut core = SharedCore::new(neighbour);
        for time in (0..FRAMES).map(|frame| SimTime(frame.into())) {
            core.flush(WORK, time);
            for _ in 0..4_000 {
                core.flush(7, time);
            }
        }
        prop_assert!(core.error() < 0.02, "{}", core.error());
    }
}
