//! Simulation time and real time, as types that cannot be mixed up.

use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::c_library::read_clock;

/// A point or a span of simulation time, in the federation's own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct SimTime(pub f64);

/// A span of wall-clock or CPU time. Subtraction stops at zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Nanos(pub u64);

impl Nanos {
    /// This many microseconds.
    pub const fn micros(count: u64) -> Self {
        Self(count * 1_000)
    }

    /// The reading of one of the kernel's clocks, or `None` if it does not exist.
    #[inline]
    pub fn on(clock: libc::clockid_t) -> Option<Self> {
        read_clock(clock).map(Self)
    }

    /// The monotonic clock.
    #[inline]
    pub fn now() -> Self {
        Self::on(libc::CLOCK_MONOTONIC).unwrap_or_default()
    }

    /// The CPU time of all threads of this process.
    #[inline]
    pub fn cpu() -> Self {
        Self::on(libc::CLOCK_PROCESS_CPUTIME_ID).unwrap_or_default()
    }

    /// In seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 * 1e-9
    }

    /// Multiplied by a factor that is not negative.
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as u64)
    }
}

impl Add for Nanos {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Nanos {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Nanos {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Sub for SimTime {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl From<Nanos> for std::time::Duration {
    fn from(span: Nanos) -> Self {
        Self::from_nanos(span.0)
    }
}
