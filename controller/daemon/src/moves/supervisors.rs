//! Starts a supervisor for each guest that is coming to this host.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::process::ChildStdin;
use std::sync::Arc;

use paceline_agent::supervisor::{self, SupervisorConfig, undelivered};
use paceline_link::order::Endpoint;
use paceline_text::plain;
use parking_lot::Mutex;

use super::helper;
use crate::cluster::keys;
use crate::config::Settings;
use crate::host::LocalHost;
use crate::protocol::{MoveLabel, RequestError};
use crate::system::ffi;

pub struct Supervisors {
    settings: Arc<Settings>,
    host: Arc<LocalHost>,
    /// The standard input of each supervisor whose move has not ended, by the move's id. One that
    /// still waits for its home ends when that is closed.
    inputs: Arc<Mutex<HashMap<u64, ChildStdin>>>,
}

impl Supervisors {
    pub fn new(settings: Arc<Settings>, host: Arc<LocalHost>) -> Self {
        Self { settings, host, inputs: Arc::default() }
    }

    /// Starts a supervisor for a guest of this user. A `local` one listens on loopback.
    pub fn admit(
        &self,
        label: &MoveLabel,
        user: &str,
        local: bool,
    ) -> Result<Endpoint, RequestError> {
        let _entered = label.span().entered();
        let admitted = self.address_for(user, local).and_then(|address| self.start(label, address));
        match &admitted {
            Ok(endpoint) => tracing::debug!("a supervisor waits at {}", endpoint.address),
            Err(error) => tracing::debug!("no guest is admitted: {}", plain(&error.to_string())),
        }
        admitted
    }

    /// Ends this controller's part in a move. If that is `called_off`, the supervisor is stopped:
    /// with a broken link it would otherwise wait minutes for its home to call again.
    pub fn release(&self, label: &MoveLabel, called_off: bool) {
        label.span().in_scope(|| tracing::debug!(called_off, "the move has ended"));
        let input = self.inputs.lock().remove(&label.id);
        if let Some(mut input) = input.filter(|_| called_off) {
            let _ = input.write_all(&[0]);
        }
    }

    /// Where its supervisor is to listen, if this host takes the guest.
    fn address_for(&self, user: &str, local: bool) -> Result<IpAddr, RequestError> {
        let host = self.settings.name.to_string();
        if self.host.is_drained() {
            return Err(RequestError::Drained(host));
        }
        let controller = ffi::user_name();
        if user != controller {
            return Err(RequestError::OtherUser { host, controller, federate: user.to_owned() });
        }
        if local {
            return Ok(Ipv4Addr::LOCALHOST.into());
        }
        self.settings.listen().map(|it| it.ip()).ok_or(RequestError::NotListening(host))
    }

    fn start(&self, label: &MoveLabel, address: IpAddr) -> Result<Endpoint, RequestError> {
        let Settings { name, shim, dir, cache, cpus, .. } = &*self.settings;
        let config = SupervisorConfig {
            address,
            credentials: keys::credentials().map_err(RequestError::system)?,
            shim: shim.into(),
            dir: dir.path().into(),
            cache: cache.into(),
        };
        let on_end = {
            let inputs = Arc::clone(&self.inputs);
            let label = label.clone();
            let cache = cache.clone();
            move || {
                inputs.lock().remove(&label.id);
                label.span().in_scope(|| tracing::debug!("the supervisor has ended"));
                log_undelivered(&cache);
            }
        };
        let (address, input) = helper::start(supervisor::COMMAND, cpus.as_ref(), &config, on_end)
            .map_err(|error| RequestError::NoSupervisor {
            host: name.to_string(),
            cause: format!("{error:#}"),
        })?;
        self.inputs.lock().insert(label.id, input);
        Ok(Endpoint { address, credentials: config.credentials })
    }
}

/// Logs the undelivered files that this process has not logged yet. A home that was killed cannot
/// name them.
pub fn log_undelivered(cache: &Path) {
    static LOGGED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    for left in undelivered::list(cache) {
        if LOGGED.lock().insert(left.clone()) {
            tracing::warn!("{left}; {}", undelivered::REMEDY);
        }
    }
}
