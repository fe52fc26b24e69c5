//! Notices that a controller reaches none of its peers, and logs that once for each cause.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use parking_lot::Mutex;

use crate::address::Address;
use crate::cluster::{ALL, Cluster, PROMPT};
use crate::diagnosis::{Cause, each_at_once, examine};
use crate::protocol::Request;

const LOOK: Duration = Duration::from_secs(1);

/// A peer that has answered within this time is not asked again. It is longer than the usual cycle.
const RECENT: Duration = Duration::from_secs(3);

/// Each peer with its cause, while none is reached.
#[derive(Default)]
pub struct Isolation(Mutex<Option<String>>);

/// A peer's place in the list, and its kind of cause. The kernel's words for one fault can vary.
type Finding = (usize, Discriminant<Cause>);

impl Isolation {
    pub fn causes(&self, cluster: &Cluster) -> Option<String> {
        self.0.lock().clone().filter(|_| cluster.heard_within(RECENT).is_empty())
    }

    /// Runs for the rest of the process.
    pub fn watch(&self, cluster: &Cluster, peers: &[Address]) {
        let mut previous: Vec<Finding> = Vec::new();
        let mut logged: HashSet<Finding> = HashSet::new();
        loop {
            std::thread::sleep(LOOK);
            if let Some(host) = any_member(cluster) {
                if self.0.lock().take().is_some() {
                    tracing::info!("this controller is in touch with its cluster: {host} answers");
                }
                previous.clear();
                logged.clear();
                continue;
            }
            // Hosts often share one list of peers, which then names this one too.
            let is_own = |address: &_| cluster.addresses().contains(address).then_some(());
            let results = each_at_once(peers, |peer| examine(cluster, peer, is_own));
            let causes = Vec::from_iter(
                results.into_iter().enumerate().filter_map(|(at, it)| Some((at, it.err()?))),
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

fn any_member(cluster: &Cluster) -> Option<String> {
    let mut heard = cluster.heard_within(RECENT);
    if heard.is_empty() {
        let _ = cluster.ask(ALL, &Request::Name, PROMPT);
        heard = cluster.heard_within(PROMPT + LOOK);
    }
    heard.pop().map(|(host, _)| host)
}
