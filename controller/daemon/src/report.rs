//! What one controller tells the others about its host.

use paceline_monitor::{Figures, Identity, Totals};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HostReport {
    pub name: String,
    pub cluster: String,
    /// Whether guests can come from other hosts.
    pub open: bool,
    pub shares: Option<String>,
    pub capacity: f64,
    pub queue: f64,
    pub load: Option<f64>,
    pub forecast: Option<[f64; 3]>,
    /// The federates whose home it is, wherever they compute. So each is in exactly one report.
    pub federates: Vec<FederateReport>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FederateReport {
    pub home: String,
    /// Tells it from the others of its home.
    pub key: String,
    pub identity: Identity,
    pub totals: Totals,
    /// Over the last cycle.
    pub figures: Figures,
    pub demand: f64,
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
}
