//! Keeps a federate under a cap on its CPU by sleeping, where no cgroup can.

use paceline_monitor::Nanos;

/// The CPU clock is read no more often than this.
const GRAIN: Nanos = Nanos::micros(500);

/// Unused allowance is kept for this long, as a cgroup keeps it for one period.
const PERIOD: f64 = 0.02;

/// One sleep is no longer than this, so that a cap that has lapsed is soon noticed.
const LONGEST_SLEEP: f64 = 0.25;

#[derive(Default)]
pub struct Cap {
    /// The wall and the CPU clock at the last look.
    looked: Option<(Nanos, Nanos)>,
    /// CPU seconds used beyond the allowance.
    debt: f64,
}

impl Cap {
    #[inline]
    pub fn observe(&mut self, cap: Option<f64>, now: Nanos) {
        match cap {
            Some(cores) if self.looked.is_none_or(|(then, _)| now - then >= GRAIN) => {
                self.settle(cores, now)
            }
            Some(_) => {}
            None => *self = Self::default(),
        }
    }

    fn settle(&mut self, cores: f64, now: Nanos) {
        let cpu = Nanos::cpu();
        let (then, before): (Nanos, Nanos) = self.looked.replace((now, cpu)).unwrap_or((now, cpu));
        self.debt = (self.debt + (cpu - before).seconds() - cores * (now - then).seconds())
            .max(-cores * PERIOD);
        if self.debt > 0.0 {
            std::thread::sleep(std::time::Duration::from_secs_f64(
                (self.debt / cores).min(LONGEST_SLEEP),
            ));
        }
    }
}
