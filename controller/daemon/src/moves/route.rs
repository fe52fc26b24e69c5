//! Finds a route to a supervisor, through a relay on a third host if there is no direct one.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use paceline_agent::relay::{self, RelayConfig, reach};

use super::helper;
use crate::cluster::{Peers, QUICK_TIMEOUT};
use crate::protocol::{Request, RequestError, unpack};
use crate::status::Collector;

pub struct Router {
    pub peers: Arc<Peers>,
    pub collector: Arc<Collector>,
    /// Where other hosts reach this one, if they can.
    pub own_address: Option<IpAddr>,
}

impl Router {
    /// The address at which this host reaches a supervisor on the host `to`.
    pub fn route(&self, supervisor: SocketAddr, to: &str) -> Result<SocketAddr, RequestError> {
        let Err(error) = reach(supervisor) else { return Ok(supervisor) };
        let here = self.peers.own_name();
        for report in self.collector.reports()? {
            let third: &str = &report.host.name;
            if report.listen.is_none() || third == here || third == to {
                continue;
            }
            let answer = self.peers.ask(third, Request::Relay(supervisor), QUICK_TIMEOUT);
            if let Ok(relay) = answer.and_then(|answer| unpack!(answer, Address))
                && reach(relay).is_ok()
            {
                tracing::info!("{here} reaches {to} through {third}");
                return Ok(relay);
            }
        }
        Err(RequestError::NoRoute {
            from: here.to_owned(),
            to: to.to_owned(),
            address: supervisor,
            cause: error.to_string(),
        })
    }

    /// Starts a relay to a supervisor that this host reaches.
    pub fn start_relay(&self, supervisor: SocketAddr) -> Result<SocketAddr, RequestError> {
        reach(supervisor).map_err(RequestError::system)?;
        let not_listening = || RequestError::NotListening(self.peers.own_name().to_owned());
        let address = self.own_address.ok_or_else(not_listening)?;
        let started =
            helper::start(relay::COMMAND, None, &RelayConfig { address, supervisor }, || {});
        started.map(|(address, _)| address).map_err(RequestError::system)
    }
}
