//! Finds a route to a supervisor, through a relay on a third host if there is no direct one.

use std::net::SocketAddr;

use anyhow::{Result, bail};
use paceline_agent::relay::{COMMAND, RelayConfig, reach};

use crate::cluster::PROMPT;
use crate::controller::Controller;
use crate::helper;
use crate::protocol::{Request, unpack};

impl Controller {
    /// The address at which this host reaches a supervisor on the host `to`.
    pub(crate) fn route(&self, supervisor: SocketAddr, to: &str) -> Result<SocketAddr> {
        let (Err(error), here) = (reach(supervisor), &*self.settings.name) else {
            return Ok(supervisor);
        };
        for report in self
            .reports()?
            .iter()
            .filter(|it| it.listen.is_some() && ![here, to].contains(&&*it.host.name))
        {
            let answer = self.ask(&report.host.name, Request::Relay(supervisor), PROMPT);
            if let Some(relay) =
                answer.and_then(|it| unpack!(it, Address)).ok().filter(|it| reach(*it).is_ok())
            {
                tracing::info!("{here} reaches {to} through {}", report.host.name);
                return Ok(relay);
            }
        }
        bail!(
            "{here} cannot reach {to} at {supervisor} ({error}), nor through another host; a firewall must let all of that address's ports through"
        )
    }

    /// Starts a relay to a supervisor that this host reaches.
    pub(crate) fn relay(&self, supervisor: SocketAddr) -> Result<SocketAddr> {
        reach(supervisor)?;
        let config = RelayConfig { address: self.settings.address()?, supervisor };
        helper::start(COMMAND, None, &config, || {}).map(|(address, _)| address)
    }
}
