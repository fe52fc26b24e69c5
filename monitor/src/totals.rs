//! What a monitor has counted, and the figures that follow from it.

use serde::{Deserialize, Serialize};

use crate::{Nanos, SimTime};

/// Sums over clean epochs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Clean {
    /// The simulation time that they cover.
    pub advance: SimTime,
    /// Their CPU time, without polling.
    pub cpu: Nanos,
    /// Their wall time.
    pub wall: Nanos,
}

impl Clean {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            advance: SimTime(self.advance.0 + other.advance.0),
            cpu: self.cpu + other.cpu,
            wall: self.wall + other.wall,
        }
    }

    /// Those that came after `earlier`.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            advance: self.advance - earlier.advance,
            cpu: self.cpu - earlier.cpu,
            wall: self.wall - earlier.wall,
        }
    }

    /// Simulation time per wall second.
    pub fn speed(self) -> Option<f64> {
        self.has_any().then(|| self.advance.0 / self.wall.seconds())
    }

    /// CPU seconds per unit of simulation time.
    pub fn cost(self) -> Option<f64> {
        self.has_any().then(|| self.cpu.seconds() / self.advance.0)
    }

    fn has_any(self) -> bool {
        self.advance.0 > 0.0 && self.wall > Nanos(0)
    }
}

/// Running totals since a federate joined, and where it is now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The epochs that nothing can roll back any more.
    pub settled: Clean,
    /// The epochs that were still clean at the end of the control interval in which they ended.
    /// They are less certain and more recent, which suits pacing.
    pub fresh: Clean,
    /// Wall time in which it neither computed nor waited for a grant: it slept, or was preempted.
    pub lingered: Nanos,
    /// All CPU time but polling, in epochs or not.
    pub compute: Nanos,
    /// The part of `compute` that was rolled back, or spent on rolling back.
    pub wasted: Nanos,
    /// How often it has rolled back.
    pub rollbacks: u64,
    /// How far it has computed.
    pub time: Option<SimTime>,
    /// The time that it waits for, while it can do nothing until others advance.
    pub awaited: Option<SimTime>,
}

/// A federate's figures over an interval. One that the interval does not show is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    /// Simulation time per wall second, over clean epochs.
    pub speed: Option<f64>,
    /// CPU seconds per unit of simulation time, over clean epochs.
    pub cost: Option<f64>,
    /// The part of its compute that was not rolled back.
    pub efficiency: Option<f64>,
    /// Its compute that was not rolled back. This needs no time management.
    pub useful: Nanos,
}

impl Totals {
    /// The figures of the interval since `earlier`.
    pub fn since(&self, earlier: &Self) -> Figures {
        let clean: Clean = self.settled.since(earlier.settled);
        let compute: Nanos = self.compute - earlier.compute;
        let useful: Nanos = compute - (self.wasted - earlier.wasted);
        Figures {
            speed: clean.speed(),
            cost: clean.cost(),
            efficiency: (compute > Nanos(0)).then(|| useful.seconds() / compute.seconds()),
            useful,
        }
    }
}
