//! Lets each request be carried out once, and only soon after it was made, with no common clock.
//!
//! Every reply has a stamp from the controller that sent it. A request must bring back a recent
//! stamp of its receiver, who remembers the request's id for longer than that stamp is good.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::secret::Random;

/// How long a stamp is good.
pub const FRESH: Duration = Duration::from_secs(60);

/// How long a copy of a request gets the same reply. A stranger's copy may overtake the original.
const SHARED: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stamp {
    /// Tells one run of a controller from all others.
    pub run: Random,
    /// For how long it had run.
    pub uptime: Duration,
}

/// Whoever fills it carries out the request.
pub type SealedReply = Arc<OnceLock<Option<Vec<u8>>>>;

#[derive(Debug, PartialEq, Eq)]
pub enum Freshness {
    Fresh(SealedReply),
    Repeated,
    /// It has no good stamp, and may be sent again with one.
    Stale,
}

#[derive(Default)]
pub struct ReplayFilter {
    seen: HashSet<Random>,
    /// Oldest first, with the uptime at which each came.
    order: VecDeque<(Duration, Random)>,
    /// The same for the last few, with their replies.
    recent: VecDeque<(Duration, Random, SealedReply)>,
}

impl ReplayFilter {
    pub fn admit(&mut self, now: Stamp, id: Random, stamps: &[Stamp]) -> Freshness {
        // Twice, because a request may have been sent again with a later stamp.
        while let Some((_, old)) = self.order.front().filter(|it| it.0 + 2 * FRESH < now.uptime) {
            self.seen.remove(old);
            self.order.pop_front();
        }
        self.recent.retain(|(came, ..)| *came + SHARED >= now.uptime);
        let is_good =
            |it: &Stamp| it.run == now.run && now.uptime.saturating_sub(it.uptime) <= FRESH;
        if self.seen.contains(&id) {
            let first = self.recent.iter().find(|it| it.1 == id);
            first.map_or(Freshness::Repeated, |it| Freshness::Fresh(Arc::clone(&it.2)))
        } else if stamps.iter().any(is_good) {
            self.seen.insert(id);
            self.order.push_back((now.uptime, id));
            let reply = SealedReply::default();
            self.recent.push_back((now.uptime, id, Arc::clone(&reply)));
            Freshness::Fresh(reply)
        } else {
            Freshness::Stale
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_carried_out_once_whenever_it_is_repeated_and_is_then_forgotten() {
        let at = |run, seconds| Stamp { run: [run; 24], uptime: Duration::from_secs(seconds) };
        let mut filter = ReplayFilter::default();
        for stamps in [&[][..], &[at(2, 100)], &[at(1, 39)]] {
            assert_eq!(filter.admit(at(1, 100), [7; 24], stamps), Freshness::Stale);
        }
        let stamps = [at(2, 100), at(1, 100)];
        let mut carried_out = Vec::new();
        for seconds in 100..400 {
            match filter.admit(at(1, seconds), [7; 24], &stamps) {
                Freshness::Fresh(reply) => {
                    reply.get_or_init(|| {
                        carried_out.push(seconds);
                        None
                    });
                }
                _ => assert!(seconds > 105),
            }
        }
        assert_eq!(carried_out, [100]);
        assert!(filter.seen.is_empty() && filter.order.is_empty() && filter.recent.is_empty());
    }
}
