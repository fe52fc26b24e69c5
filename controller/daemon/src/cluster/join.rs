//! Joins a cluster.

use anyhow::Result;

use super::diagnosis::Diagnosis;
use super::keys::Keys;
use super::prober::Prober;
use super::transport::Transport;
use crate::config::Network;

/// Call it before starting any thread.
pub fn join(network: &Network) -> Result<(Transport, Diagnosis)> {
    let keys = Keys::find(&network.keys)?;
    // First, because it says more plainly than Zenoh what is wrong with the keys.
    let prober = Prober::new(&keys)?;
    let transport = Transport::open(network, &keys)?;
    Ok((transport.clone(), Diagnosis::start(network, transport, prober)))
}
