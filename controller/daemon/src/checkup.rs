//! What a running controller can tell `paceline doctor` about its network.

use std::ffi::OsString;
use std::net::SocketAddr;
use std::time::Instant;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::controller::Controller;
use crate::diagnosis::{Cause, each_at_once, examine};

/// How a controller meets others.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checkup {
    /// The folder of its keys, unless it is on its own.
    pub keys: Option<OsString>,
    /// Where it listens.
    pub listen: Option<SocketAddr>,
    /// Each `--peer` that is not a member, and why.
    pub missing: Vec<(String, Cause)>,
    /// What is wrong with peers that answer.
    pub complaints: Vec<String>,
}

impl Controller {
    pub(crate) fn checkup(&self) -> Result<Checkup> {
        let (Some(network), Some(cluster)) = (&self.settings.network, &self.cluster) else {
            return Ok(Checkup::default());
        };
        let began = Instant::now();
        let mut members = Vec::from_iter(self.reports()?.iter().filter_map(|it| it.listen));
        members.extend(cluster.heard_within(began.elapsed()).into_iter().flat_map(|it| it.1));
        members.extend(cluster.addresses());
        let missing = each_at_once(&network.peers, |peer| {
            let found = examine(cluster, peer, |it| members.contains(it).then_some(()));
            found.err().map(|cause| (peer.to_string(), cause))
        });
        Ok(Checkup {
            keys: Some(std::path::absolute(&network.keys)?.into()),
            listen: network.listen,
            missing: missing.into_iter().flatten().collect(),
            complaints: self.complaints.lock().iter().cloned().collect(),
        })
    }
}
