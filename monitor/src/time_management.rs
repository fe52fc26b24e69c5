//! The part that a federate takes in its federation's time.

use serde::{Deserialize, Serialize};

use crate::SimTime;

/// A federate's time management. What is not known is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeManagement {
    /// Whether its time limits how far others may advance.
    pub regulating: Option<bool>,
    /// Whether others' time limits how far it may advance.
    pub constrained: Option<bool>,
    /// The lookahead that it last asked for. It counts only while it regulates.
    pub lookahead: Option<SimTime>,
}

impl TimeManagement {
    /// That of a federate which has just joined.
    pub const OFF: Self =
        Self { regulating: Some(false), constrained: Some(false), lookahead: None };

    /// Whether others can be waiting for it.
    pub fn may_regulate(self) -> bool {
        self.regulating != Some(false)
    }

    /// Whether it can be waiting for others.
    pub fn may_be_constrained(self) -> bool {
        self.constrained != Some(false)
    }

    /// How far past its own time others may advance: without limit if it does not regulate.
    pub fn leeway(self) -> SimTime {
        match self.may_regulate() {
            true => self.lookahead.unwrap_or_default(),
            false => SimTime(f64::INFINITY),
        }
    }
}
