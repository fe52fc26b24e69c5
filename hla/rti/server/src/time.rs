//! Simulation times, and lower bounds on them.

use std::cmp::Ordering;

use paceline_hla::{Bytes, TimeEncoding, Value};
use serde::{Deserialize, Serialize};

/// A simulation time or a lookahead.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Time(f64);

impl Time {
    /// Where every federate begins.
    pub const ZERO: Self = Self(0.0);
    /// After everything.
    pub const INFINITY: Self = Self(f64::INFINITY);

    /// The time of this number, which is not NaN.
    pub fn new(number: f64) -> Self {
        // Adding zero turns -0 into 0, which a total order would tell apart.
        Self(number + 0.0)
    }

    /// It as a number.
    pub fn number(self) -> f64 {
        self.0
    }

    /// The time in an argument, which travels in the standard encoding whatever its class.
    pub fn of(value: &Value) -> Option<Self> {
        let Value::Time(bytes) = value else { return None };
        TimeEncoding::STANDARD.decode(bytes).map(Self::new)
    }

    /// The inverse of [`Time::of`].
    pub fn value(self) -> Value {
        Value::Time(Bytes::from(self.0.to_be_bytes()))
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Time {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Time {}

impl std::fmt::Display for Time {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A lower bound on timestamps. Zero lookahead needs to tell "at or after" from "after".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub time: Time,
    /// Whether `time` itself is ruled out.
    pub strict: bool,
}

impl Bound {
    /// Admits nothing.
    pub const NEVER: Self = Self::after(Time::INFINITY);

    pub const fn at(time: Time) -> Self {
        Self { time, strict: false }
    }

    pub const fn after(time: Time) -> Self {
        Self { time, strict: true }
    }

    pub fn admits(self, timestamp: Time) -> bool {
        self <= Self::at(timestamp)
    }

    /// The bound on what a federate sends, given the bound on what it may still receive.
    pub fn plus(self, lookahead: Time) -> Self {
        let sum = Time(self.time.0 + lookahead.0);
        if sum > self.time {
            Self::at(sum)
        } else {
            // A lookahead too small to change the sum still rules out the present.
            Self { strict: self.strict || lookahead > Time::ZERO, ..self }
        }
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", if self.strict { "after" } else { "at or after" }, self.time)
    }
}
