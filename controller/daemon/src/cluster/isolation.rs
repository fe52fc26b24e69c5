//! Notices that a controller reaches none of its peers, and logs that once for each cause.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use parking_lot::Mutex;

use super::parallel::map_in_parallel;
use super::prober::Prober;
use super::transport::{ALL, QUICK_TIMEOUT, Transport};
use crate::config::Address;
use crate::protocol::{PeerProblem, Request};

const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// A peer that has answered within this time is not asked again. It is longer than the usual cycle.
const RECENT: Duration = Duration::from_secs(3);

/// Each peer with its cause, while none is reached.
#[derive(Default)]
pub struct Isolation(Mutex<Option<String>>);

/// A peer's place in the list, and its kind of cause. The kernel's words for one fault can vary.
type Finding = (usize, Discriminant<PeerProblem>);

impl Isolation {
    pub fn causes(&self, transport: &Transport) -> Option<String> {
        self.0.lock().clone().filter(|_| transport.heard_within(RECENT).is_empty())
    }

    /// Runs for the rest of the process.
    pub fn watch(&self, transport: &Transport, prober: &Prober, peers: &[Address]) {
        let mut previous: Vec<Finding> = Vec::new();
        let mut logged: HashSet<Finding> = HashSet::new();
        loop {
            std::thread::sleep(CHECK_INTERVAL);
            if let Some(host) = any_member(transport) {
                if self.0.lock().take().is_some() {
                    tracing::info!("this controller is in touch with its cluster: {host} answers");
                }
                previous.clear();
                logged.clear();
                continue;
            }
            // Hosts often share one list of peers, which then names this one too.
            let own = transport.addresses();
            let results = map_in_parallel(peers, |peer| prober.examine(transport, peer, own));
            let causes = Vec::from_iter(
                results.into_iter().enumerate().filter_map(|(at, it)| Some((at, it?))),
            );
            let findings = Vec::from_iter(causes.iter().map(|(at, it)| (*at, discriminant(it))));
            // A cause that is seen only once is that of a peer that is starting or stopping.
            if !findings.is_empty() && findings == previous {
                let lines = causes.iter().map(|(at, cause)| format!("{} {cause}", peers[*at]));
                let text = Vec::from_iter(lines).join("; ");
                *self.0.lock() = Some(text.clone());
                if findings.iter().any(|finding| !logged.contains(finding)) {
                    tracing::warn!("this controller reaches none of its peers: {text}");
                    logged.extend(&findings);
                }
            }
            previous = findings;
        }
    }
}

fn any_member(transport: &Transport) -> Option<String> {
    let mut heard = transport.heard_within(RECENT);
    if heard.is_empty() {
        let _ = transport.ask(ALL, &Request::Name, QUICK_TIMEOUT);
        heard = transport.heard_within(QUICK_TIMEOUT + CHECK_INTERVAL);
    }
    heard.pop().map(|(host, _)| host)
}
