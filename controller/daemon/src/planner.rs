//! Each cycle's look at the whole cluster: it is recorded and, if this host is the planner, balanced.

use std::collections::BTreeMap;
use std::sync::mpsc::Receiver;
use std::thread::{Scope, ScopedJoinHandle};

use anyhow::Result;
use paceline_decide::{Move, Planner};
use paceline_history::Outcome;
use paceline_text::plain;

use crate::controller::Controller;
use crate::report::{FederateReport, HostReport, federates, number};
use crate::situation::situation;
use crate::status::{self, MembershipLog};

struct Rounds<'scope, 'a> {
    controller: &'a Controller,
    scope: &'scope Scope<'scope, 'a>,
    /// While this host is the planner.
    planner: Option<Planner>,
    /// Each gives the id of its federate if that stayed.
    moves: Vec<ScopedJoinHandle<'scope, Option<u64>>>,
    membership: MembershipLog,
}

/// Takes a round for each cycle that ends.
pub fn run(controller: &Controller, cycles: &Receiver<()>) {
    std::thread::scope(|scope| {
        let mut rounds = Rounds {
            controller,
            scope,
            planner: None,
            moves: Vec::new(),
            membership: MembershipLog::default(),
        };
        let mut last_error = String::new();
        for () in cycles {
            let error: String =
                rounds.take().err().map(|error| format!("{error:#}")).unwrap_or_default();
            if !error.is_empty() && error != last_error {
                tracing::warn!("cannot see the cluster: {}", plain(&error));
            }
            last_error = error;
        }
    });
}

impl Rounds<'_, '_> {
    fn take(&mut self) -> Result<()> {
        let Controller { settings, event_log, host, .. } = self.controller;
        let reports: Vec<HostReport> = self.controller.reports()?;
        let sample = self.controller.sample(&reports);
        self.membership.update(&sample);
        event_log.lock().add(sample);
        if let Some(pacing) = &mut host.lock().pacing {
            pacing.set_host_leads(&host_leads(&reports, &settings.name));
        }
        if status::planner(&reports, &settings.cluster) != Some(&settings.name) {
            self.planner = None;
        } else if self.moves.iter().all(ScopedJoinHandle::is_finished) {
            self.plan(&reports);
        }
        Ok(())
    }

    fn plan(&mut self, reports: &[HostReport]) {
        let controller = self.controller;
        let settings = &self.controller.settings;
        let planner: &mut Planner = self.planner.get_or_insert_with(|| {
            tracing::info!("{} plans for the cluster {}", &*settings.name, &*settings.cluster);
            Planner::new(settings.balance, &settings.cluster, number(&*settings.name))
        });
        self.moves
            .drain(..)
            .filter_map(|done| done.join().ok()?)
            .for_each(|id| planner.refused(id));
        let (situation, members) = situation(reports, settings.cycle);
        for Move { federate, from, to, reason } in planner.plan(&situation) {
            let federate: FederateReport = members[federate].clone();
            let to: String = situation.hosts[to].name.clone();
            if settings.advise && !situation.hosts[from].drained {
                controller.event_log.lock().note(&federate, &to, &reason, Outcome::Advised);
                // So that the same advice comes less and less often.
                planner.refused(federate.id());
            } else {
                // Its home records how it went.
                let order = move || {
                    controller.ask_home(&federate, &to, &reason).err().map(|_| federate.id())
                };
                self.moves.push(self.scope.spawn(order));
            }
        }
    }
}

/// For each federation, how far its rearmost regulating member on a host is ahead of its rearmost
/// anywhere.
fn host_leads<'a>(reports: &'a [HostReport], host: &str) -> BTreeMap<&'a [u8], f64> {
    let mut rearmost: BTreeMap<&[u8], [f64; 2]> = BTreeMap::new();
    let regulating = federates(reports).filter(|it| it.identity.time_management.may_regulate());
    for (federate, time) in regulating.filter_map(|it| Some((it, it.totals.time?.0))) {
        let [anywhere, here] =
            rearmost.entry(&federate.identity.federation).or_insert([f64::INFINITY; 2]);
        *anywhere = anywhere.min(time);
        *here = if federate.host() == host { here.min(time) } else { *here };
    }
    let leads = rearmost.into_iter().map(|(name, [anywhere, here])| (name, here - anywhere));
    leads.filter(|(_, lead)| lead.is_finite()).collect()
}
