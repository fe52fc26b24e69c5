//! Opens the Zenoh session over which controllers meet.

use std::net::SocketAddr;

use anyhow::{Context, Result, anyhow};
use paceline_agent::relay::reach;
use serde_json::json;
use zenoh::{Session, Wait};

use super::keys::Keys;
use super::parallel::map_in_parallel;
use crate::config::{Address, Network};
use crate::system::ffi;

/// Zenoh 1.10 reads and writes one TLS stream from two threads with no lock between them, which on
/// a busy host breaks a connection every few seconds. On one thread they take turns.
const ONE_THREAD: &str = "(rx: (handover: tx), tx: (worker_threads: 1))";

pub fn failure(error: zenoh::Error) -> anyhow::Error {
    anyhow!("{error}")
}

/// Call it before starting any thread.
pub fn open(network: &Network, keys: &Keys) -> Result<Session> {
    #[allow(unsafe_code)]
    // SAFETY: no other thread of ours exists yet to read the environment.
    unsafe {
        std::env::set_var("ZENOH_RUNTIME", ONE_THREAD)
    };
    let listen = Vec::from_iter(network.addresses().into_iter().map(endpoint));
    let config = json!({
        // As routers, members that restart are sometimes never learnt of again.
        "mode": "peer",
        "listen": { "endpoints": listen },
        "connect": {
            "endpoints": map_in_parallel(&network.peers, endpoints).concat(),
            "timeout_ms": -1,
            "exit_on_failure": false,
            "retry": { "period_init_ms": 200, "period_max_ms": 2000, "period_increase_factor": 2 },
        },
        "scouting": {
            "multicast": { "enabled": false },
            "gossip": { "multihop": true },
            "delay": 100,
        },
        "transport": { "link": {
            "protocols": ["tls"],
            "tls": {
                "enable_mtls": true,
                // All members share one certificate, so it names none of them.
                "verify_name_on_connect": false,
                "root_ca_certificate": keys.authority,
                "listen_certificate": keys.certificate,
                "listen_private_key": keys.key,
                "connect_certificate": keys.certificate,
                "connect_private_key": keys.key,
            },
        } },
    });
    let config = zenoh::Config::from_json5(&config.to_string()).map_err(failure)?;
    zenoh::open(config).wait().map_err(failure).with_context(|| {
        format!("cannot join the cluster with the keys in {}", network.keys.display())
    })
}

/// Zenoh has its sockets linger for 10 s when they are closed. For a host that has been cut off, its
/// one thread would wait that out, and all other peers would seem lost too. It has no setting for
/// that, and no other socket of ours lingers.
pub fn stop_lingering() {
    ffi::stop_all_lingering();
}

/// With no brackets for IPv6: Zenoh takes all before the last colon for a TLS server name.
fn endpoint(address: SocketAddr) -> String {
    format!("tls/{}:{}", address.ip(), address.port())
}

/// Zenoh resolves a name at each attempt, and tries its addresses in turn. One that is silent uses
/// up the whole attempt, so those after it become endpoints of their own.
fn endpoints(peer: &Address) -> Vec<String> {
    if let Address::Numeric(address) = peer {
        return vec![endpoint(*address)];
    }
    let addresses = peer.resolve().unwrap_or_default();
    let is_silent = |it: &SocketAddr| {
        Some(it) != addresses.last()
            && reach(*it).is_err_and(|error| error.kind() == std::io::ErrorKind::TimedOut)
    };
    let hidden = addresses.iter().copied().skip_while(|it| !is_silent(it)).skip(1);
    hidden.map(endpoint).chain([format!("tls/{peer}")]).collect()
}
