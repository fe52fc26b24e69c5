//! Logs each host that stops answering, and its return.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use paceline_history::{Federate, Sample};
use paceline_text::plain;

/// A host that has left is forgotten after this long, and its return is then no news.
const LONGEST_ABSENCE: Duration = Duration::from_secs(24 * 3600);

/// What has been logged of each host.
#[derive(Default)]
pub struct MembershipLog(BTreeMap<String, State>);

#[derive(Clone, Copy)]
enum State {
    Answering,
    Unreachable {
        since: Instant,
    },
    /// It does not answer, and no federate depends on it.
    Left {
        since: Instant,
    },
}

impl MembershipLog {
    /// Logs how a cycle's sample differs from the last.
    pub fn update(&mut self, sample: &Sample) {
        let mut before = std::mem::take(&mut self.0);
        for host in &sample.hosts {
            let name = plain(&host.name);
            let state = match (before.remove(&host.name), host.reachable) {
                (Some(State::Unreachable { since } | State::Left { since }), true) => {
                    tracing::info!("{name} answers again, after {:.0?}", since.elapsed());
                    State::Answering
                }
                (_, true) => State::Answering,
                (Some(state @ State::Unreachable { .. }), false) => state,
                (_, false) => {
                    let federates = dependents(sample, &host.name);
                    tracing::warn!("{name} is unreachable, and these depend on it: {federates}");
                    State::Unreachable { since: Instant::now() }
                }
            };
            self.0.insert(host.name.clone(), state);
        }
        for (host, state) in before {
            let name = plain(&host);
            let since = match state {
                State::Answering => {
                    tracing::info!("{name} has stopped answering; no federate depends on it");
                    Instant::now()
                }
                State::Unreachable { since } => {
                    tracing::info!("{name} is still silent, but no federate in sight needs it");
                    since
                }
                State::Left { since } => since,
            };
            if since.elapsed() < LONGEST_ABSENCE {
                self.0.insert(host, State::Left { since });
            }
        }
    }
}

fn dependents(sample: &Sample, host: &str) -> String {
    let describe = |it: &Federate| plain(&format!("{} of {}", it.name, it.federation));
    let federates = sample.federates.iter().filter(|it| it.depends_on(host));
    federates.map(describe).collect::<Vec<_>>().join(", ")
}
