//! What the papers leave open.

use super::threshold::Threshold;
use crate::balance::Balance;

/// The parameters of the published policies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    /// For `threshold`.
    pub threshold: Threshold,
    /// For the others: half the width of the balanced band, as a part of the mean load.
    pub tolerance: f64,
    /// The papers' `relFactor`, from 0 to 1: the chance of trading with other clusters in a cycle
    /// that has local moves. A cycle with none always trades.
    pub trade: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { threshold: Threshold::default(), tolerance: 0.1, trade: 1.0 }
    }
}

impl Parameters {
    /// Those with which a policy finishes the simulator's test bed soonest.
    pub fn best(balance: Balance) -> Self {
        let default = Self::default();
        match balance {
            Balance::Restricted | Balance::Random => Self { tolerance: 0.15, ..default },
            Balance::Direction => Self { tolerance: 0.05, ..default },
            _ => default,
        }
    }
}
