//! Hands each request to the part of the controller whose job it is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cluster::{Diagnosis, Peers, QUICK_TIMEOUT, SlowReplies};
use crate::config::Settings;
use crate::host::LocalHost;
use crate::moves::{self, Coordinator, Router, Supervisors};
use crate::planning;
use crate::protocol::{Answer, Checkup, FORMAT, Handler, HostReport, Reply, Request, RequestError};
use crate::status::{Collector, EventLog};

pub struct Dispatcher {
    pub settings: Arc<Settings>,
    pub host: Arc<LocalHost>,
    pub peers: Arc<Peers>,
    /// `None` for a host on its own.
    pub diagnosis: Option<Arc<Diagnosis>>,
    pub slow_replies: SlowReplies,
    pub event_log: Arc<EventLog>,
    pub collector: Arc<Collector>,
    pub router: Arc<Router>,
    pub coordinator: Coordinator,
    pub supervisors: Supervisors,
}

impl Handler for Dispatcher {
    fn answer(&self, request: Request) -> Reply {
        let Self { settings, host, peers, collector, coordinator, .. } = self;
        Ok(match request {
            Request::Name => Answer::Name(settings.name.to_string()),
            Request::Status => {
                let sample = collector.sample(&collector.reports()?);
                Answer::Status((sample, self.event_log.news()))
            }
            Request::Checkup => Answer::Checkup(self.checkup()?),
            Request::Migrate { federate, to } => {
                Answer::Moved(moves::migrate(collector, peers, &federate, &to)?)
            }
            Request::Cancel(federate) => {
                Answer::Cancellation(moves::cancel(collector, peers, &federate)?)
            }
            Request::Calls(selector) => {
                let reports = collector.reports()?;
                let federate = selector.find(&reports)?;
                let request = Request::CallsOf { key: federate.key.clone() };
                peers.ask(&federate.home, request, QUICK_TIMEOUT)?
            }
            Request::Drain { host, undo } => {
                Answer::Drained(planning::drain(collector, peers, settings.cycle, &host, undo)?)
            }
            Request::Pass { host, request, timeout } => {
                let request = FORMAT.decode(&request);
                let request =
                    request.map_err(|error| RequestError::Unreadable(error.to_string()))?;
                peers.ask_directly(&host, &request, timeout)?
            }
            Request::Report(window) => Answer::Report(self.report(window).into()),
            Request::Move { key, to, requester, reason } => {
                Answer::Moved(coordinator.run(&key, &to, requester, &reason)?)
            }
            Request::CancelOf { key } => Answer::Cancellation(coordinator.cancel(&key)?),
            Request::CallsOf { key } => Answer::Calls(host.calls(&key)?),
            Request::SetDrained(drained) => {
                host.set_drained(drained).map_err(RequestError::system)?;
                Answer::Done
            }
            Request::Route(supervisor, to) => Answer::Address(self.router.route(supervisor, &to)?),
            Request::Relay(supervisor) => Answer::Address(self.router.start_relay(supervisor)?),
            Request::Admit { label, user, local } => {
                Answer::Endpoint(self.supervisors.admit(&label, &user, local)?)
            }
            Request::Release { label, called_off } => {
                self.supervisors.release(&label, called_off);
                Answer::Done
            }
            Request::Collect(number) => self.slow_replies.collect(number)?,
        })
    }
}

impl Dispatcher {
    /// Like `answer`, but it never keeps a peer waiting for as long as a move may take.
    pub fn answer_peer(self: &Arc<Self>, request: Request) -> Reply {
        match request {
            Request::Move { .. } | Request::CancelOf { .. } | Request::Pass { .. } => {
                let dispatcher = Arc::clone(self);
                self.slow_replies.begin(move || dispatcher.answer(request))
            }
            _ => self.answer(request),
        }
    }

    fn report(&self, window: Duration) -> HostReport {
        // First, so that a move which ends meanwhile shows as under way or as done, never as neither.
        let mut destinations = self.coordinator.destinations();
        let mut report = HostReport {
            listen: self.settings.listen(),
            neighbours: self.peers.neighbours(),
            events: self.event_log.own(window),
            ..self.host.report()
        };
        for federate in &mut report.federates {
            federate.moving_to = destinations.remove(&federate.key);
        }
        report
    }

    fn checkup(&self) -> Result<Checkup, RequestError> {
        let (Some(network), Some(diagnosis)) = (&self.settings.network, &self.diagnosis) else {
            return Ok(Checkup::default());
        };
        let asked = Instant::now();
        let reports = self.collector.reports()?;
        Ok(Checkup {
            keys: Some(std::path::absolute(&network.keys).map_err(RequestError::system)?.into()),
            listen: network.listen,
            missing: diagnosis.missing(&reports, asked),
            complaints: self.collector.complaints(),
        })
    }
}
