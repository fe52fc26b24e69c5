//! Starts a supervisor for each guest that is coming to this host.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::process::ChildStdin;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use paceline_agent::supervisor::{self, SupervisorConfig, undelivered};
use paceline_link::order::Endpoint;
use parking_lot::Mutex;

use crate::settings::Settings;
use crate::{helper, keys, processes};

/// The standard input of each supervisor. One that still waits for its home ends when that is closed.
#[derive(Default)]
pub struct Supervisors(Arc<Mutex<HashMap<u64, ChildStdin>>>);

impl Supervisors {
    pub fn admit(&self, settings: &Settings, id: u64, user: &str, local: bool) -> Result<Endpoint> {
        let host: &str = &settings.name;
        let ours: String = processes::user();
        ensure!(
            user == ours,
            "the controller of {host} runs as {ours} and the federate as {user}; run both as one user"
        );
        let address: IpAddr =
            if local { Ipv4Addr::LOCALHOST.into() } else { settings.address()? };
        let config: SupervisorConfig = SupervisorConfig {
            address,
            credentials: keys::credentials()?,
            shim: settings.shim.clone().into(),
            dir: settings.dir.path().into(),
            cache: settings.cache.clone().into(),
        };
        let waiting = Arc::clone(&self.0);
        let cache = settings.cache.clone();
        let (address, input) =
            helper::start(supervisor::COMMAND, settings.cpus.clone(), &config, move || {
                drop(waiting.lock().remove(&id));
                log_undelivered(&cache);
            })
            .with_context(|| format!("{host} cannot take a guest"))?;
        self.0.lock().insert(id, input);
        Ok(Endpoint { address, credentials: config.credentials })
    }

    /// A supervisor whose link is broken would otherwise wait minutes for its home to call again.
    pub fn release(&self, id: u64, refused: bool) {
        if let Some(mut input) = self.0.lock().remove(&id).filter(|_| refused) {
            let _ = input.write_all(&[0]);
        }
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
