//! The other controllers, reached through Zenoh with mutual TLS.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use serde_json::json;
use zenoh::query::{ConsolidationMode, Query, QueryTarget};
use zenoh::sample::{Locality, Sample};
use zenoh::{Session, Wait};

use crate::keys::Keys;
use crate::protocol::{FORMAT, Reply, Request};
use crate::settings::Network;

/// For a question that takes no work to answer.
pub const PROMPT: Duration = Duration::from_secs(5);

/// Zenoh 1.10 reads and writes one TLS stream from two threads with no lock between them, which on
/// a busy host breaks a connection every few seconds. On one thread they take turns.
const ONE_THREAD: &str = "(rx: (handover: tx), tx: (worker_threads: 1))";

pub struct Cluster {
    session: Session,
}

fn failure(error: zenoh::Error) -> anyhow::Error {
    anyhow!("{error}")
}

impl Cluster {
    /// Call it before starting any thread.
    pub fn join(network: &Network) -> Result<Self> {
        // SAFETY: there is no other thread to read the environment.
        unsafe { std::env::set_var("ZENOH_RUNTIME", ONE_THREAD) };
        let keys: Keys = Keys::find(&network.keys)?;
        let endpoint = |address: &SocketAddr| format!("tls/{address}");
        let config = json!({
            // As routers, members that restart are sometimes never learnt of again.
            "mode": "peer",
            "listen": { "endpoints": network.listen.iter().map(endpoint).collect::<Vec<String>>() },
            "connect": {
                "endpoints": network.peers.iter().map(endpoint).collect::<Vec<String>>(),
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
        let config: zenoh::Config =
            zenoh::Config::from_json5(&config.to_string()).map_err(failure)?;
        let session: Session = zenoh::open(config).wait().map_err(failure).with_context(|| {
            format!("cannot join the cluster with the keys in {}", network.keys.display())
        })?;
        Ok(Self { session })
    }

    /// Answers its peers, for as long as the result is kept.
    pub fn serve(
        &self,
        host: &str,
        answer: impl Fn(Request) -> Reply + Send + Sync + 'static,
    ) -> Result<impl Sized> {
        let answer = Arc::new(answer);
        let key: String = format!("paceline/host/{host}");
        let own_key: String = key.clone();
        // A thread each, because a move keeps its caller waiting. With none, it gets no answer.
        let on_query = move |query: Query| {
            let (answer, key) = (Arc::clone(&answer), own_key.clone());
            let _ = std::thread::Builder::new().spawn(move || {
                let request = FORMAT
                    .decode(&query.payload().map(|payload| payload.to_bytes()).unwrap_or_default());
                let reply: Reply = request.map_err(|error| error.to_string()).and_then(&*answer);
                if let Ok(bytes) = FORMAT.encode(&reply) {
                    // It fails only if the caller is gone.
                    let _ = query.reply(key, bytes).wait();
                }
            });
        };
        self.session.declare_queryable(key).callback(on_query).wait().map_err(failure)
    }

    /// The replies that came in time from the other hosts that match, where `*` matches all.
    pub fn ask(&self, hosts: &str, request: &Request, patience: Duration) -> Result<Vec<Reply>> {
        let replies = self
            .session
            .get(format!("paceline/host/{hosts}"))
            .payload(FORMAT.encode(request)?)
            .target(QueryTarget::All)
            .allowed_destination(Locality::Remote)
            .consolidation(ConsolidationMode::None)
            .timeout(patience)
            .wait()
            .map_err(failure)?;
        let decode = |sample: Sample| -> Reply {
            FORMAT
                .decode(&sample.payload().to_bytes())
                .map_err(|error| format!("{}: {error}", sample.key_expr()))?
        };
        Ok(replies.iter().filter_map(|reply| reply.into_result().ok()).map(decode).collect())
    }

    /// Says goodbye, so that the others need not wait for a timeout.
    pub fn leave(&self) {
        let _ = self.session.close().wait();
    }
}
