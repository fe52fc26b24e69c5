//! What one controller tells the others about its host.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::SocketAddr;

use paceline_history::{Event, Host};
use paceline_monitor::{Counts, Identity, Position, Totals};
use serde::{Deserialize, Serialize};

use crate::tracks::{Gone, Interval};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HostReport {
    pub host: Host,
    /// Without this, no guest can come from another host.
    pub listen: Option<SocketAddr>,
    /// The hosts that it reaches itself.
    pub neighbours: Vec<String>,
    pub queue: Option<f64>,
    pub free_memory: u64,
    /// The federates whose home it is, wherever they compute. So each is in exactly one report.
    pub federates: Vec<FederateReport>,
    /// Those that compute on it as guests, whose homes know the rest.
    pub guests: Vec<FederateReport>,
    pub gone: Vec<Gone>,
    /// What it has lately decided or done.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FederateReport {
    pub home: String,
    /// Tells it from the others of its home.
    pub key: String,
    pub identity: Identity,
    pub totals: Totals,
    pub counts: Counts,
    pub interval: Interval,
    pub share: Option<f64>,
    pub stopped: bool,
    pub moving: bool,
}

impl FederateReport {
    /// Where it computes.
    pub fn host(&self) -> &str {
        self.identity.away.as_deref().unwrap_or(&self.home)
    }

    pub fn name(&self) -> String {
        paceline_text::name(&self.identity.name)
    }

    pub fn federation(&self) -> String {
        paceline_text::name(&self.identity.federation)
    }

    pub fn position(&self) -> Position {
        Position::new(&self.totals, self.identity.time_management)
    }

    /// The same wherever it computes.
    pub fn id(&self) -> u64 {
        number((&self.home, &self.key))
    }

    /// Why nothing but a user's `migrate` may move it, if a reason is known.
    pub fn reason_to_stay(&self) -> Option<String> {
        let Identity { obstacle, warning, .. } = &self.identity;
        let risk = |warning| format!("a move may change what it does: {warning}");
        obstacle.clone().or_else(|| warning.as_ref().map(risk))
    }

    /// Whether the planner may move it.
    pub fn can_move(&self) -> bool {
        self.identity.carrier.is_some() && !self.moving && self.reason_to_stay().is_none()
    }
}

pub fn number(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

/// Every federate, once.
pub fn federates(reports: &[HostReport]) -> impl Iterator<Item = &FederateReport> {
    reports.iter().flat_map(|report| &report.federates)
}
