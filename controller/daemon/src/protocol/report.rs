//! What one controller tells the others about its host.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::SocketAddr;

use paceline_history::{Event, Failure, Host, Split};
use paceline_monitor::{Counts, Figures, Identity, Position, Totals};
use serde::{Deserialize, Serialize};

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
    pub events: Vec<LoggedEvent>,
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
    /// The destination of the move that it is in.
    pub moving_to: Option<String>,
}

/// One federate over the last cycle.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Interval {
    pub figures: Figures,
    /// Its useful CPU time per wall second, which is its cost times its speed.
    pub demand: f64,
    /// Those that it would make as a guest, per second.
    pub round_trips: f64,
    pub split: Option<Split>,
    /// Whether it began a tick.
    pub ticked: bool,
    /// Whether its process neither called the RTI nor used the CPU.
    pub quiet: bool,
    /// Whether it used the CPU.
    pub busy: bool,
    /// The seconds for which its time has not changed.
    pub still: f64,
}

/// A regulating federate that ended without resigning.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gone {
    pub name: Vec<u8>,
    pub federation: Vec<u8>,
    /// The seconds since then.
    pub ago: f64,
}

/// A decision or a move, as the history stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoggedEvent {
    pub event: Event,
    /// For a refused move.
    pub failure: Option<Failure>,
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
        hash((&self.home, &self.key))
    }

    /// The same in a guest's report as in its home's, and different after each move.
    pub fn guest_key(&self) -> (&str, &[u8], &[u8], u64) {
        (self.host(), &self.identity.federation, &self.identity.name, self.identity.migrations)
    }

    /// Why nothing but a user's `migrate` may move it, if a reason is known.
    pub fn reason_to_stay(&self) -> Option<String> {
        let Identity { obstacle, warning, .. } = &self.identity;
        let risk = |warning| format!("a move may change what it does: {warning}");
        obstacle.clone().or_else(|| warning.as_ref().map(risk))
    }

    /// Whether the planner may move it.
    pub fn can_move(&self) -> bool {
        self.identity.carrier.is_some()
            && self.moving_to.is_none()
            && self.reason_to_stay().is_none()
    }
}

/// The same on every host.
pub fn hash(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

/// Every federate, once.
pub fn federates(reports: &[HostReport]) -> impl Iterator<Item = &FederateReport> {
    reports.iter().flat_map(|report| &report.federates)
}
