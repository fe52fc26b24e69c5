//! What a running controller can tell `paceline doctor` about its network.

use std::ffi::OsString;
use std::net::SocketAddr;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::controller::Controller;
use crate::relay::reach;
use crate::report::HostReport;
use crate::settings::Network;

/// How a controller meets others.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checkup {
    /// The folder of its keys, unless it is on its own.
    pub keys: Option<OsString>,
    /// Where it listens.
    pub listen: Option<SocketAddr>,
    /// Each `--peer`.
    pub peers: Vec<(SocketAddr, Peer)>,
    /// What is wrong with peers that answer.
    pub complaints: Vec<String>,
}

/// What has come of calling a peer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Peer {
    /// It is the member of this name.
    Member(String),
    /// Something listens there, and is not in the cluster.
    Outside,
    /// No connection can be made, for this reason.
    Unreachable(String),
}

impl Controller {
    pub(crate) fn checkup(&self) -> Result<Checkup> {
        let Some(Network { listen, peers, keys }) = &self.settings.network else {
            return Ok(Checkup::default());
        };
        let reports: Vec<HostReport> = self.reports()?;
        let call = |address: SocketAddr| match reports.iter().find(|it| it.listen == Some(address))
        {
            Some(report) => Peer::Member(report.host.name.clone()),
            None => reach(address)
                .map_or_else(|it| Peer::Unreachable(it.to_string()), |_| Peer::Outside),
        };
        let peers: Vec<(SocketAddr, Peer)> = std::thread::scope(|scope| {
            let calls = peers.iter().map(|peer| scope.spawn(|| (*peer, call(*peer))));
            Vec::from_iter(calls).into_iter().filter_map(|call| call.join().ok()).collect()
        });
        Ok(Checkup {
            keys: Some(std::path::absolute(keys)?.into()),
            listen: *listen,
            peers,
            complaints: self.complaints.lock().iter().cloned().collect(),
        })
    }
}
