//! The state of a cluster as users see it. The field names are the keys of `status --json`.

use std::collections::BTreeMap;

use paceline_monitor::{Record, Standing, Totals, standings};
use serde::{Deserialize, Serialize};

use crate::report::{FederateReport, HostReport};

/// Hosts and federates, each sorted by name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    /// Every controller that answered.
    pub hosts: Vec<Host>,
    /// Every joined federate that has the shim.
    pub federates: Vec<Federate>,
}

/// One host.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Host {
    /// Its name.
    pub name: String,
    /// Its cluster's.
    pub cluster: String,
    /// The part of its capacity that useful work takes.
    pub load: Option<f64>,
    /// That load 1, 3 and 5 cycles ahead.
    pub forecast: Option<[f64; 3]>,
    /// The cores that other programs leave free.
    pub capacity: f64,
    /// How shares of CPU are applied: `cgroup v2`, `cgroup v1` or `shim`. `None` without pacing.
    pub shares: Option<String>,
}

/// One federate. A figure that is not known is `None`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Federate {
    /// As it joined.
    pub name: String,
    /// As it named it.
    pub federation: String,
    /// Where it computes.
    pub host: String,
    /// Where it was started.
    pub home: String,
    /// Its process there.
    pub pid: u32,
    /// How far it has computed.
    pub time: Option<f64>,
    /// Simulation time per wall second.
    pub speed: Option<f64>,
    /// CPU seconds per unit of simulation time.
    pub cost: Option<f64>,
    /// Simulation time ahead of the federation's slowest member.
    pub lead: Option<f64>,
    /// The part of its compute that was not rolled back.
    pub efficiency: Option<f64>,
    /// Its CPU seconds so far, without polling and what was rolled back.
    pub useful_cpu: f64,
    /// How often it has rolled back.
    pub rollbacks: u64,
    /// How often it has moved.
    pub migrations: u64,
    /// Whether others are waiting for it.
    pub blocking: bool,
    /// Why it cannot move, if a reason is known.
    pub obstacle: Option<String>,
}

impl Status {
    pub(crate) fn of(reports: &[HostReport]) -> Self {
        let mut federations: BTreeMap<&[u8], Vec<&FederateReport>> = BTreeMap::new();
        for federate in reports.iter().flat_map(|host| &host.federates) {
            federations.entry(&federate.identity.federation).or_default().push(federate);
        }
        let mut federates: Vec<Federate> = Vec::new();
        for mut members in federations.into_values() {
            members.sort_by_key(|member| &member.identity.name);
            let totals: Vec<Totals> = members.iter().map(|member| member.totals).collect();
            federates.extend(
                members
                    .into_iter()
                    .zip(standings(&totals))
                    .map(|(member, standing)| Federate::of(member, standing)),
            );
        }
        let host = |report: &HostReport| Host {
            name: report.name.clone(),
            cluster: report.cluster.clone(),
            load: report.load,
            forecast: report.forecast,
            capacity: report.capacity,
            shares: report.shares.clone(),
        };
        Self { hosts: reports.iter().map(host).collect(), federates }
    }
}

impl Federate {
    /// A federate that has ended, with the figures of its whole run.
    pub fn summary(record: &Record, home: String) -> Self {
        let totals: Totals = record.totals();
        let figures = totals.since(&Totals::default());
        Self::of(
            &FederateReport {
                home,
                key: String::new(),
                identity: record.identity(),
                totals,
                figures,
                demand: 0.0,
            },
            Standing::default(),
        )
    }

    fn of(report: &FederateReport, standing: Standing) -> Self {
        let FederateReport { identity, totals, figures, .. } = report;
        Self {
            name: report.name(),
            federation: report.federation(),
            host: report.host().to_owned(),
            home: report.home.clone(),
            pid: identity.pid,
            time: totals.time.map(|time| time.0),
            speed: figures.speed,
            cost: figures.cost,
            lead: standing.lead.map(|lead| lead.0),
            efficiency: figures.efficiency,
            useful_cpu: (totals.compute - totals.wasted).seconds(),
            rollbacks: totals.rollbacks,
            migrations: identity.migrations,
            blocking: standing.blocking,
            obstacle: identity.obstacle.clone(),
        }
    }
}
