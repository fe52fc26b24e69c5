//! A controller's state, and its answer to each request.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use parking_lot::Mutex;

use crate::berths::Berths;
use crate::cluster::{Cluster, PROMPT};
use crate::pacing::Pacing;
use crate::protocol::{Answer, Reply, Request, unpack};
use crate::report::{FederateReport, HostReport};
use crate::roster::{Member, Roster};
use crate::settings::Settings;
use crate::status::Status;
use crate::survey::{Interval, Survey};

pub struct Controller {
    pub settings: Settings,
    pub cluster: Option<Cluster>,
    pub host: Mutex<Host>,
    pub berths: Berths,
    /// The keys of this host's federates that are on the move.
    pub moving: Mutex<BTreeSet<String>>,
}

pub struct Host {
    pub roster: Roster,
    pub survey: Survey,
    pub pacing: Option<Pacing>,
}

impl Controller {
    pub fn reply(&self, request: Request) -> Reply {
        self.answer(request).map_err(|error| format!("{error:#}"))
    }

    fn answer(&self, request: Request) -> Result<Answer> {
        Ok(match request {
            Request::Name => Answer::Name(self.settings.name.to_string()),
            Request::Status => Answer::Status(Status::of(&self.reports()?)),
            Request::Migrate { federate, to } => Answer::Moved(self.migrate(&federate, &to)?),
            Request::Report => Answer::Report(self.report()),
            Request::Move { key, to } => Answer::Moved(self.move_from_home(&key, &to)?),
            Request::Admit { id, user, local } => {
                Answer::Berth(self.berths.admit(&self.settings, id, &user, local)?)
            }
            Request::Release { id } => {
                self.berths.release(id);
                Answer::Done
            }
        })
    }

    /// Asks one host, which may be this one.
    pub fn ask(&self, host: &str, request: Request, patience: Duration) -> Result<Answer> {
        let replies: Vec<Reply> = match &self.cluster {
            _ if host == &*self.settings.name => return self.answer(request),
            Some(cluster) => cluster.ask(host, &request, patience)?,
            None => Vec::new(),
        };
        let Some(reply) = replies.into_iter().next() else {
            bail!("the controller of {host} did not answer")
        };
        reply.map_err(|error| anyhow!(error))
    }

    /// The report of every host that answers, sorted by name.
    pub fn reports(&self) -> Result<Vec<HostReport>> {
        let Some(cluster) = &self.cluster else { return Ok(vec![self.report()]) };
        let mut reports: Vec<HostReport> = Vec::new();
        for reply in cluster.ask("*", &Request::Report, PROMPT)? {
            match reply {
                Ok(answer) => reports.push(unpack!(answer, Report)?),
                Err(error) => tracing::warn!("a peer is left out: {error}"),
            }
        }
        reports.sort_by(|a, b| a.name.cmp(&b.name));
        if let Some(twins) = reports.windows(2).find(|pair| pair[0].name == pair[1].name) {
            bail!("two controllers are named {}; restart one with another --name", twins[0].name);
        }
        Ok(reports)
    }

    fn report(&self) -> HostReport {
        let Host { roster, survey, pacing } = &mut *self.host.lock();
        roster.refresh();
        let federate = |(key, member): (&String, &Member)| {
            let Interval { figures, demand } =
                survey.intervals.get(key).copied().unwrap_or_default();
            let (home, identity) = (self.settings.name.to_string(), member.identity.clone());
            FederateReport {
                home,
                key: key.clone(),
                identity,
                totals: member.record.totals(),
                figures,
                demand,
            }
        };
        let homes = roster
            .members
            .iter()
            .filter(|(_, member)| member.identity.joined && !member.identity.guest);
        HostReport {
            name: self.settings.name.to_string(),
            cluster: self.settings.cluster.to_string(),
            open: self.settings.network.as_ref().is_some_and(|network| network.listen.is_some()),
            shares: pacing.as_ref().map(|pacing| pacing.means().to_owned()),
            capacity: survey.capacity,
            queue: survey.queue,
            load: survey.load,
            forecast: survey.forecast(roster),
            federates: homes.map(federate).collect(),
        }
    }
}
