//! What a monitor has counted, and the figures that follow from it.

use serde::{Deserialize, Serialize};

use crate::{Nanos, SimTime};

/// Running totals since a federate joined, and where it is now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The simulation time covered by clean epochs that nothing can roll back any more.
    pub advance: SimTime,
    /// Their CPU time, without polling.
    pub cpu: Nanos,
    /// Their wall time.
    pub wall: Nanos,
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
        let advance: f64 = (self.advance - earlier.advance).0;
        let wall: Nanos = self.wall - earlier.wall;
        let compute: Nanos = self.compute - earlier.compute;
        let useful: Nanos = compute - (self.wasted - earlier.wasted);
        let clean: bool = advance > 0.0 && wall > Nanos(0);
        Figures {
            speed: clean.then(|| advance / wall.seconds()),
            cost: clean.then(|| (self.cpu - earlier.cpu).seconds() / advance),
            efficiency: (compute > Nanos(0)).then(|| useful.seconds() / compute.seconds()),
            useful,
        }
    }
}
