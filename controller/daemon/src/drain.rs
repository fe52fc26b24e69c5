//! `paceline drain`: all computing leaves a host, and stays off it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use paceline_decide::{Drain, Move, drain};
use serde::{Deserialize, Serialize};

use crate::cluster::PROMPT;
use crate::controller::Controller;
use crate::migration::{find_host, stays};
use crate::protocol::Request;
use crate::report::{FederateReport, HostReport, federates};
use crate::situation::situation;

/// How often to look whether the moves that others have begun are over.
const LOOK: Duration = Duration::from_millis(100);

/// What came of draining a host.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drained {
    /// Each federate that has left, and where it went.
    pub moved: Vec<(String, String)>,
    /// Each one that is still there, and why.
    pub stranded: Vec<(String, String)>,
    /// How many federates compute elsewhere but still reach their RTI through this host.
    pub homes: usize,
}

impl Controller {
    /// A file, so that it outlasts the controller.
    fn drain_mark(&self) -> PathBuf {
        self.settings.dir.path().join("drained")
    }

    pub fn is_drained(&self) -> bool {
        self.drain_mark().exists()
    }

    pub fn set_drained(&self, drained: bool) -> Result<()> {
        let mark: PathBuf = self.drain_mark();
        match drained {
            _ if drained == self.is_drained() => Ok(()),
            true => std::fs::write(&mark, ""),
            false => std::fs::remove_file(&mark),
        }
        .with_context(|| format!("cannot change {}", mark.display()))
    }

    /// Drains any host, or takes it back into use.
    pub fn drain(&self, host: &str, undo: bool) -> Result<Drained> {
        let mut reports: Vec<HostReport> = self.reports()?;
        find_host(&reports, host)?;
        self.ask(host, Request::SetDrained(!undo), PROMPT)?;
        let there = |it: &&FederateReport| it.host() == host && !undo;
        let before: Vec<u64> = federates(&reports).filter(there).map(FederateReport::id).collect();
        // Each is tried once. The planner may be moving some already.
        let mut tried: BTreeMap<u64, String> = BTreeMap::new();
        while federates(&reports).filter(there).any(|it| it.moving || !tried.contains_key(&it.id()))
        {
            if federates(&reports).filter(there).any(|it| it.moving) {
                std::thread::sleep(LOOK);
            } else {
                self.empty(&reports, host, &mut tried)?;
            }
            reports = self.reports()?;
        }
        let left = federates(&reports).filter(|it| before.contains(&it.id()) && it.host() != host);
        Ok(Drained {
            moved: left.map(|it| (it.name(), it.host().to_owned())).collect(),
            stranded: federates(&reports)
                .filter(there)
                .map(|it| (it.name(), tried[&it.id()].clone()))
                .collect(),
            homes: federates(&reports).filter(|it| it.home == host && it.host() != host).count(),
        })
    }

    fn empty(
        &self,
        reports: &[HostReport],
        host: &str,
        tried: &mut BTreeMap<u64, String>,
    ) -> Result<()> {
        let (mut situation, members) = situation(reports, self.settings.cycle);
        for (federate, report) in situation.federates.iter_mut().zip(&members) {
            // One that has not said yet whether it can move is asked to.
            federate.movable =
                report.reason_to_stay().is_none() && !tried.contains_key(&federate.id);
        }
        let Drain { moves, stranded } = drain(&situation, find_host(reports, host)?);
        for (federate, reason) in stranded.iter().map(|it| (members[it.federate], it.reason)) {
            let obstacle: Option<String> = federate.reason_to_stay();
            tried.entry(federate.id()).or_insert(obstacle.unwrap_or(reason.to_owned()));
        }
        std::thread::scope(|scope| {
            let start = |Move { federate, to, reason, .. }: Move| {
                let federate: &FederateReport = members[federate];
                let to: &str = &situation.hosts[to].name;
                (federate, scope.spawn(move || self.ask_home(federate, to, &reason)))
            };
            for (federate, thread) in moves.into_iter().map(start).collect::<Vec<_>>() {
                let failure: Option<anyhow::Error> = thread.join().ok().and_then(Result::err);
                let why: String =
                    failure.map_or("it has come back".to_owned(), |it| format!("{it:#}"));
                // Whoever shows the reason says who stays.
                let cause: &str =
                    why.strip_prefix(&format!("{}: ", stays(federate))).unwrap_or(&why);
                tried.insert(federate.id(), cause.to_owned());
            }
        });
        Ok(())
    }
}
