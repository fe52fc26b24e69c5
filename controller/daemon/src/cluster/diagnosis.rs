//! Says which of this controller's peers are not in its cluster, and why.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use super::isolation::Isolation;
use super::parallel::map_in_parallel;
use super::prober::Prober;
use super::transport::Transport;
use crate::config::{Address, Network};
use crate::protocol::{HostReport, PeerProblem};

pub struct Diagnosis {
    peers: Vec<Address>,
    transport: Transport,
    prober: Arc<Prober>,
    isolation: Arc<Isolation>,
}

impl Diagnosis {
    /// If there are peers, a thread watches for the loss of all of them from now on.
    pub fn start(network: &Network, transport: Transport, prober: Prober) -> Self {
        let prober = Arc::new(prober);
        let isolation = Arc::new(Isolation::default());
        if !network.peers.is_empty() {
            let isolation = Arc::clone(&isolation);
            let transport = transport.clone();
            let prober = Arc::clone(&prober);
            let peers = network.peers.clone();
            std::thread::spawn(move || isolation.watch(&transport, &prober, &peers));
        }
        Self { peers: network.peers.clone(), transport, prober, isolation }
    }

    /// Why this controller reaches none of its peers, if that is so.
    pub fn isolation(&self) -> Option<String> {
        self.isolation.causes(&self.transport)
    }

    /// Each peer that is not a member, and why. `reports` were asked for at the moment `asked`.
    pub fn missing(&self, reports: &[HostReport], asked: Instant) -> Vec<(String, PeerProblem)> {
        let mut members: Vec<SocketAddr> = reports.iter().filter_map(|it| it.listen).collect();
        let heard = self.transport.heard_within(asked.elapsed());
        members.extend(heard.into_iter().flat_map(|(_, addresses)| addresses));
        members.extend(self.transport.addresses());
        let problems = map_in_parallel(&self.peers, |peer| {
            let problem = self.prober.examine(&self.transport, peer, &members)?;
            Some((peer.to_string(), problem))
        });
        problems.into_iter().flatten().collect()
    }
}
