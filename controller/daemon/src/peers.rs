//! Asking other hosts: directly, or through one that reaches both ends.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};

use crate::cluster::{ALL, PROMPT};
use crate::controller::Controller;
use crate::postponed::ROUND;
use crate::protocol::{Answer, FORMAT, Reply, Request, unpack};
use crate::report::HostReport;

/// Who could be reached at the last look.
#[derive(Default)]
pub struct Routes {
    pub direct: Vec<String>,
    /// For each other host, the one that passes requests on.
    through: BTreeMap<String, String>,
}

impl Controller {
    /// Asks one host, which may be this one.
    pub fn ask(&self, host: &str, request: Request, timeout: Duration) -> Result<Answer> {
        if host == &*self.settings.name {
            return self.answer(request);
        }
        let through: Option<String> = self.routes.lock().through.get(host).cloned();
        let Some(through) = through else { return self.ask_directly(host, &request, timeout) };
        let pass =
            Request::Pass { host: host.to_owned(), request: FORMAT.encode(&request)?, timeout };
        self.ask_directly(&through, &pass, timeout + PROMPT)
    }

    pub fn ask_directly(&self, host: &str, request: &Request, timeout: Duration) -> Result<Answer> {
        let silent = || format!("the controller of {host} did not answer");
        let cluster = self.cluster.as_ref().with_context(silent)?;
        let began = Instant::now();
        let round = |request: &Request| {
            let left: Duration = timeout.checked_sub(began.elapsed()).with_context(silent)?;
            let reply: Option<Reply> = cluster.ask(host, request, left.min(ROUND))?.pop();
            reply.with_context(silent)?.map_err(|it| anyhow!(it))
        };
        let mut answer: Answer = round(request)?;
        while let Answer::Later(number) = answer {
            tracing::info!("{host} is still at work after {:.0?}", began.elapsed());
            answer = round(&Request::Collect(number))?;
        }
        Ok(answer)
    }

    /// Never keeps a peer waiting for as long as a move may take.
    pub fn reply_to_peer(self: &Arc<Self>, request: Request) -> Reply {
        if !matches!(request, Request::Move { .. } | Request::Pass { .. }) {
            return self.reply(request);
        }
        let controller = Arc::clone(self);
        self.postponed.begin(move || controller.reply(request))
    }

    /// The report of every host that answers, sorted by name.
    pub fn reports(&self) -> Result<Vec<HostReport>> {
        // Long enough that each event is seen in some cycle, even if a few fail.
        let window: Duration = 3 * (self.settings.cycle + PROMPT);
        let Some(cluster) = &self.cluster else { return Ok(vec![self.report(window)]) };
        let mut reports: Vec<HostReport> = Vec::new();
        let mut problems: BTreeSet<String> = BTreeSet::new();
        for reply in cluster.ask(ALL, &Request::Report(window), PROMPT)? {
            match reply {
                Ok(answer) => reports.push(*unpack!(answer, Report)?),
                Err(error) => drop(problems.insert(format!("a peer is left out: {error}"))),
            }
        }
        self.complain(problems);
        reports.push(self.report(window));
        for host in self.learn_routes(&reports) {
            let answer = self.ask(&host, Request::Report(window), PROMPT);
            reports.extend(answer.and_then(|answer| unpack!(answer, Report)).map(|report| *report));
        }
        reports.sort_by(|a, b| a.host.name.cmp(&b.host.name));
        if let Some(twins) = reports.windows(2).find(|pair| pair[0].host.name == pair[1].host.name)
        {
            bail!(
                "two controllers are named {}; restart one with another --name",
                twins[0].host.name
            );
        }
        let event_log = &mut self.event_log.lock();
        reports.iter().flat_map(|report| &report.events).for_each(|event| event_log.learn(event));
        Ok(reports)
    }

    /// A line that says that this host reaches none of its peers and why, if that is so.
    pub fn isolation(&self) -> Option<String> {
        let causes = self.cluster.as_ref()?.isolation()?;
        Some(format!("{} reaches none of its peers: {causes}", &*self.settings.name))
    }

    /// Returns the hosts that only others reach.
    fn learn_routes(&self, direct: &[HostReport]) -> Vec<String> {
        let mut through: BTreeMap<String, String> = BTreeMap::new();
        for report in direct {
            through
                .extend(report.neighbours.iter().map(|it| (it.clone(), report.host.name.clone())));
        }
        let direct: Vec<String> = direct.iter().map(|report| report.host.name.clone()).collect();
        direct.iter().for_each(|host| drop(through.remove(host)));
        let distant: Vec<String> = through.keys().cloned().collect();
        *self.routes.lock() = Routes { direct, through };
        distant
    }

    /// Warns of each problem when it begins, and forgets those that have ended.
    fn complain(&self, problems: BTreeSet<String>) {
        let known: &mut BTreeSet<String> = &mut self.complaints.lock();
        problems.difference(known).for_each(|it| tracing::warn!("{}", paceline_text::plain(it)));
        *known = problems;
    }
}
