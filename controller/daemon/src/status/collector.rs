//! Gathers the reports of all hosts.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_history::Sample;
use paceline_text::plain;
use parking_lot::Mutex;

use super::event_log::EventLog;
use super::sample::sample;
use super::unreachable::LastHeard;
use crate::cluster::{Diagnosis, Peers, QUICK_TIMEOUT};
use crate::protocol::{HostReport, Request, RequestError, Selector, unpack};

pub struct Collector {
    peers: Arc<Peers>,
    /// `None` for a host on its own.
    diagnosis: Option<Arc<Diagnosis>>,
    event_log: Arc<EventLog>,
    window: Duration,
    last_heard: Mutex<LastHeard>,
    /// What was wrong with peers' replies when all were last asked.
    complaints: Mutex<BTreeSet<String>>,
}

impl Collector {
    pub fn new(
        peers: Arc<Peers>,
        diagnosis: Option<Arc<Diagnosis>>,
        event_log: Arc<EventLog>,
        cycle: Duration,
    ) -> Self {
        Self {
            peers,
            diagnosis,
            event_log,
            window: 3 * (cycle + QUICK_TIMEOUT),
            last_heard: Mutex::default(),
            complaints: Mutex::default(),
        }
    }

    /// A time in which every controller asks for reports at least once, even if a few cycles fail.
    pub fn window(&self) -> Duration {
        self.window
    }

    /// The report of every host that answers, sorted by name. Their events go into the history.
    pub fn reports(&self) -> Result<Vec<HostReport>, RequestError> {
        let mut reports = Vec::new();
        let mut problems = BTreeSet::new();
        for reply in self.peers.ask_neighbours(&Request::Report(self.window), QUICK_TIMEOUT)? {
            match reply {
                Ok(answer) => reports.push(*unpack!(answer, Report)?),
                Err(error) => drop(problems.insert(format!("a peer is left out: {error}"))),
            }
        }
        self.complain(problems);
        reports.push(self.report_of(self.peers.own_name())?);
        for host in self.peers.learn_routes(&reports) {
            reports.extend(self.report_of(&host));
        }
        reports.sort_by(|a, b| a.host.name.cmp(&b.host.name));
        if let Some(pair) = reports.windows(2).find(|pair| pair[0].host.name == pair[1].host.name) {
            return Err(RequestError::DuplicateHost(pair[0].host.name.clone()));
        }
        self.event_log.learn(reports.iter().flat_map(|report| &report.events));
        Ok(reports)
    }

    /// The same, for a command that names a host or a federate. It refuses one that is
    /// unreachable, which would otherwise seem not to exist.
    pub fn reports_for(
        &self,
        host: Option<&str>,
        federate: Option<&Selector>,
    ) -> Result<Vec<HostReport>, RequestError> {
        let reports = self.reports()?;
        let missing = self.missing(&reports);
        if let Some(host) = host.filter(|host| missing.iter().any(|it| it.host.name == *host)) {
            return Err(RequestError::HostUnreachable(host.to_owned()));
        }
        if let Some(selector) = federate.filter(|selector| selector.find(&reports).is_err())
            && let Ok(lost) = selector.find(&missing)
        {
            let home = lost.home.clone();
            return Err(RequestError::HomeUnreachable { federate: lost.name(), home });
        }
        Ok(reports)
    }

    /// The cluster as these reports show it, with the hosts that are missing from them.
    pub fn sample(&self, reports: &[HostReport]) -> Sample {
        let mut sample = sample(&[reports, &self.missing(reports)].concat());
        let name = self.peers.own_name();
        if let Some(own) = sample.hosts.iter_mut().find(|it| it.name == name) {
            let causes = self.diagnosis.as_ref().and_then(|it| it.isolation());
            own.isolation = causes.map(|it| format!("{name} reaches none of its peers: {it}"));
        }
        sample
    }

    /// What is wrong with peers that answer.
    pub fn complaints(&self) -> Vec<String> {
        self.complaints.lock().iter().cloned().collect()
    }

    fn report_of(&self, host: &str) -> Result<HostReport, RequestError> {
        let answer = self.peers.ask(host, Request::Report(self.window), QUICK_TIMEOUT)?;
        Ok(*unpack!(answer, Report)?)
    }

    fn missing(&self, reports: &[HostReport]) -> Vec<HostReport> {
        self.last_heard.lock().missing(reports, Instant::now())
    }

    /// Warns of each problem when it begins, and forgets those that have ended.
    fn complain(&self, problems: BTreeSet<String>) {
        let mut known = self.complaints.lock();
        problems.difference(&known).for_each(|it| tracing::warn!("{}", plain(it)));
        *known = problems;
    }
}
