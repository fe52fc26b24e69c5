//! A controller's state, and its answer to each request.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, bail, ensure};
use paceline_checkpoint::proc::memory_figure;
use paceline_history::{Event, Sample};
use parking_lot::Mutex;

use crate::cluster::{Cluster, PROMPT};
use crate::event_log::EventLog;
use crate::migration::select;
use crate::pacing::Pacing;
use crate::peers::Routes;
use crate::postponed::Postponed;
use crate::protocol::{Answer, FORMAT, Reply, Request, Selector};
use crate::report::{FederateReport, HostReport};
use crate::roster::{Member, Roster};
use crate::settings::Settings;
use crate::status::LastHeard;
use crate::supervisors::Supervisors;
use crate::survey::Survey;
use crate::{processes, status};

pub struct Controller {
    pub settings: Settings,
    pub cluster: Option<Cluster>,
    pub routes: Mutex<Routes>,
    pub postponed: Postponed,
    pub host: Mutex<Host>,
    pub supervisors: Supervisors,
    pub event_log: Mutex<EventLog>,
    /// The keys of this host's federates that are on the move.
    pub moving: Mutex<BTreeSet<String>>,
    pub complaints: Mutex<BTreeSet<String>>,
    pub last_heard: Mutex<LastHeard>,
    /// Whether the last sample had an unreachable host.
    pub misses_hosts: AtomicBool,
    /// A copy of the mark in the runtime folder, in case that is deleted.
    pub drained: AtomicBool,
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

    pub fn answer(&self, request: Request) -> Result<Answer> {
        Ok(match request {
            Request::Name => Answer::Name(self.settings.name.to_string()),
            Request::Status => {
                let sample = self.sample(&self.reports()?);
                Answer::Status((sample, self.event_log.lock().news()))
            }
            Request::Checkup => Answer::Checkup(self.checkup()?),
            Request::Migrate { federate, to } => {
                self.ensure_reachable(&to, Some(&federate))?;
                Answer::Moved(self.migrate(&federate, &to)?)
            }
            Request::Calls(selector) => {
                let FederateReport { home, key, .. } = select(&self.reports()?, &selector)?.clone();
                self.ask(&home, Request::CallsOf { key }, PROMPT)?
            }
            Request::Drain { host, undo } => {
                self.ensure_reachable(&host, None)?;
                Answer::Drained(self.drain(&host, undo)?)
            }
            Request::Pass { host, request, timeout } => {
                self.ask_directly(&host, &FORMAT.decode(&request)?, timeout)?
            }
            Request::Report(window) => Answer::Report(self.report(window).into()),
            Request::Move { key, to, reason } => {
                Answer::Moved(self.move_from_home(&key, &to, &reason)?)
            }
            Request::CallsOf { key } => {
                let Host { roster, .. } = &*self.host.lock();
                Answer::Calls(
                    roster
                        .members
                        .get(&key)
                        .context("the federate has ended")?
                        .record
                        .traffic()
                        .by_service()
                        .collect(),
                )
            }
            Request::SetDrained(drained) => {
                self.set_drained(drained)?;
                self.drained.store(drained, Ordering::Relaxed);
                Answer::Done
            }
            Request::Route(supervisor, to) => Answer::Address(self.route(supervisor, &to)?),
            Request::Relay(supervisor) => Answer::Address(self.relay(supervisor)?),
            Request::Admit { id, user, local } => {
                let host: &str = &self.settings.name;
                ensure!(
                    !self.is_drained(),
                    "{host} is drained; `paceline drain {host} --undo` ends that"
                );
                Answer::Endpoint(self.supervisors.admit(&self.settings, id, &user, local)?)
            }
            Request::Release { id, refused } => {
                self.supervisors.release(id, refused);
                Answer::Done
            }
            Request::Collect(number) => self.postponed.collect(number).map_err(Error::msg)?,
        })
    }

    /// The cluster as these reports show it, with the hosts that are missing from them.
    pub fn sample(&self, reports: &[HostReport]) -> Sample {
        let missing = self.last_heard.lock().missing(reports, Instant::now());
        self.misses_hosts.store(!missing.is_empty(), Ordering::Relaxed);
        let mut sample = status::sample(&[reports, &missing].concat());
        if let Some(own) = sample.hosts.iter_mut().find(|it| it.name == *self.settings.name) {
            own.isolation = self.isolation();
        }
        sample
    }

    /// Refuses a command for a host or a federate that is unreachable, which would otherwise seem
    /// not to exist.
    fn ensure_reachable(&self, host: &str, federate: Option<&Selector>) -> Result<()> {
        if !self.misses_hosts.load(Ordering::Relaxed) {
            return Ok(());
        }
        let reports = self.reports()?;
        let missing = self.last_heard.lock().missing(&reports, Instant::now());
        ensure!(
            missing.iter().all(|it| it.host.name != host),
            "{host} is unreachable: its controller does not answer"
        );
        let unseen = federate.filter(|selector| select(&reports, selector).is_err());
        match unseen.and_then(|selector| select(&missing, selector).ok()) {
            Some(lost) => bail!("the home of {}, {}, is unreachable", lost.name(), lost.home),
            None => Ok(()),
        }
    }

    pub fn describe(&self, host: &Host, key: &str, member: &Member) -> FederateReport {
        FederateReport {
            home: self.settings.name.to_string(),
            key: key.to_owned(),
            identity: member.record.identity(),
            totals: member.record.totals(),
            counts: member.record.traffic().counts(),
            interval: host.survey.tracks.interval(key),
            share: host.pacing.as_ref().and_then(|pacing| pacing.share(key)),
            stopped: processes::is_stopped(member.pid()),
            moving: self.moving.lock().contains(key),
        }
    }

    pub fn report(&self, window: Duration) -> HostReport {
        let events: Vec<Event> = self.event_log.lock().own(window);
        let host: &mut Host = &mut self.host.lock();
        host.survey.refresh(&mut host.roster);
        let Host { roster, survey, pacing } = &*host;
        let joined = roster.members.iter().filter(|(_, member)| member.identity.joined);
        let (guests, federates) = joined
            .map(|(key, member)| self.describe(host, key, member))
            .partition(|it| it.identity.guest);
        HostReport {
            host: paceline_history::Host {
                name: self.settings.name.to_string(),
                cluster: self.settings.cluster.to_string(),
                load: survey.load,
                forecast: survey.forecast(),
                cores: survey.cores() as u32,
                capacity: survey.capacity,
                speed: survey.speed,
                shares: pacing.as_ref().map(|pacing| pacing.means().to_owned()),
                planner: false,
                drained: self.is_drained(),
                ..Default::default()
            },
            listen: self.settings.network.as_ref().and_then(|network| network.listen),
            neighbours: self.routes.lock().direct.clone(),
            queue: survey.queue,
            free_memory: memory_figure("/proc/meminfo", "MemAvailable:").unwrap_or(u64::MAX),
            federates,
            guests,
            gone: survey.tracks.gone(),
            events,
        }
    }
}
