//! Asks any host by name: this one, one that it reaches, or one that only another host reaches.

use std::collections::BTreeMap;
use std::sync::Weak;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::slow_replies::QUERY_TIMEOUT;
use super::transport::{ALL, QUICK_TIMEOUT, Transport};
use crate::config::Name;
use crate::protocol::{Answer, FORMAT, Handler, HostReport, Reply, Request, RequestError};

pub struct Peers {
    own_name: Name,
    own_handler: Weak<dyn Handler>,
    /// `None` for a host on its own.
    transport: Option<Transport>,
    routes: Mutex<Routes>,
}

/// Who could be reached when all were last asked.
#[derive(Default)]
struct Routes {
    direct: Vec<String>,
    /// For each other host, the one that passes requests on.
    through: BTreeMap<String, String>,
}

impl Peers {
    pub fn new(
        own_name: Name,
        own_handler: Weak<dyn Handler>,
        transport: Option<Transport>,
    ) -> Self {
        Self { own_name, own_handler, transport, routes: Mutex::default() }
    }

    pub fn own_name(&self) -> &str {
        &self.own_name
    }

    /// Asks one host, which may be this one.
    pub fn ask(&self, host: &str, request: Request, timeout: Duration) -> Reply {
        if host == self.own_name() {
            let handler = self.own_handler.upgrade();
            return handler.ok_or_else(|| RequestError::NoAnswer(host.to_owned()))?.answer(request);
        }
        let through = self.routes.lock().through.get(host).cloned();
        let Some(through) = through else { return self.ask_directly(host, &request, timeout) };
        let request = FORMAT.encode(&request).map_err(RequestError::system)?;
        let pass = Request::Pass { host: host.to_owned(), request, timeout };
        self.ask_directly(&through, &pass, timeout + QUICK_TIMEOUT)
    }

    /// Asks a host that this one reaches, and comes back for the answer as often as it is told to.
    pub fn ask_directly(&self, host: &str, request: &Request, timeout: Duration) -> Reply {
        let silent = || RequestError::NoAnswer(host.to_owned());
        let transport = self.transport.as_ref().ok_or_else(silent)?;
        let began = Instant::now();
        let query = |request: &Request| {
            let left = timeout.checked_sub(began.elapsed()).ok_or_else(silent)?;
            let replies = transport.ask(host, request, left.min(QUERY_TIMEOUT));
            replies.map_err(RequestError::system)?.pop().ok_or_else(silent)?
        };
        let mut answer = query(request)?;
        while let Answer::Later(number) = answer {
            tracing::info!("{host} is still at work after {:.0?}", began.elapsed());
            answer = query(&Request::Collect(number))?;
        }
        Ok(answer)
    }

    /// The replies of the other hosts that this one reaches.
    pub fn ask_neighbours(
        &self,
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<Reply>, RequestError> {
        let Some(transport) = &self.transport else { return Ok(Vec::new()) };
        transport.ask(ALL, request, timeout).map_err(RequestError::system)
    }

    /// The hosts that this one reaches, itself among them.
    pub fn neighbours(&self) -> Vec<String> {
        self.routes.lock().direct.clone()
    }

    /// Takes in the reports of the hosts that this one reaches. Returns those that only others reach.
    pub fn learn_routes(&self, reports: &[HostReport]) -> Vec<String> {
        let direct: Vec<String> = reports.iter().map(|it| it.host.name.clone()).collect();
        let mut through = BTreeMap::new();
        for report in reports {
            for host in report.neighbours.iter().filter(|host| !direct.contains(host)) {
                through.insert(host.clone(), report.host.name.clone());
            }
        }
        let distant = through.keys().cloned().collect();
        *self.routes.lock() = Routes { direct, through };
        distant
    }
}
