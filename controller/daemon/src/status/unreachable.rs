//! The hosts that do not answer while a federate depends on them, and what is known of those.
//!
//! A home knows where its guest is, and a guest knows its home. A federate that has neither on a
//! host that answers is known only from its home's last report.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::{Duration, Instant};

use paceline_history::Host;
use paceline_monitor::{Counts, Identity, Totals};

use crate::protocol::{FederateReport, HostReport, federates};

/// How long a federation is remembered that had no member on any host that still answers.
const LONGEST_MEMORY: Duration = Duration::from_secs(600);

/// Tells a federate from the others of its federation: its home, its process there and its name.
type Id = (String, u32, Vec<u8>);

fn id(federate: &FederateReport) -> Id {
    (federate.home.clone(), federate.identity.pid, federate.identity.name.clone())
}

/// What each host last reported.
#[derive(Default)]
pub struct LastHeard(BTreeMap<String, Heard>);

struct Heard {
    at: Instant,
    cluster: String,
    federates: Vec<FederateReport>,
    /// For each of their federations, the members that were in sight at the last look, once the
    /// host is silent.
    in_sight: BTreeMap<Vec<u8>, BTreeSet<Id>>,
}

impl LastHeard {
    /// Takes in the reports of the hosts that answered, and stands in for the others' reports.
    pub fn missing(&mut self, reports: &[HostReport], now: Instant) -> Vec<HostReport> {
        for HostReport { host, federates, .. } in reports {
            let heard = Heard {
                at: now,
                cluster: host.cluster.clone(),
                federates: federates.clone(),
                in_sight: BTreeMap::new(),
            };
            self.0.insert(host.name.clone(), heard);
        }
        let answered: HashSet<&str> = reports.iter().map(|it| &*it.host.name).collect();
        let mut lost = self.guests_of_silent_homes(reports, &answered);
        let in_sight: Vec<&FederateReport> = federates(reports).chain(&lost).collect();
        let guests: HashSet<Id> = lost.iter().map(id).collect();
        let mut remembered = Vec::new();
        for (_, heard) in self.0.iter_mut().filter(|(name, _)| !answered.contains(name.as_str())) {
            heard.forget_ended(&in_sight, now);
            // One that computed on a host that answers, and is no guest there, has ended.
            let unseen =
                |it: &&FederateReport| !guests.contains(&id(it)) && !answered.contains(it.host());
            remembered.extend(heard.federates.iter().filter(unseen).map(without_figures));
        }
        lost.extend(remembered);

        let mut missing: BTreeMap<String, HostReport> = BTreeMap::new();
        let needed = federates(reports).chain(&lost).flat_map(|it| [it.host(), &it.home]);
        for name in needed.filter(|name| !answered.contains(name)) {
            missing.entry(name.to_owned()).or_insert_with(|| self.stand_in(name));
        }
        for federate in lost {
            missing.entry(federate.home.clone()).and_modify(|home| home.federates.push(federate));
        }
        self.0.retain(|name, _| answered.contains(name.as_str()) || missing.contains_key(name));
        missing.into_values().collect()
    }

    /// Each as its home would report it.
    fn guests_of_silent_homes(
        &self,
        reports: &[HostReport],
        answered: &HashSet<&str>,
    ) -> Vec<FederateReport> {
        // A home whose controller has come back under another name reports its guest itself.
        let reported: HashSet<_> = federates(reports).map(FederateReport::guest_key).collect();
        let as_at_home = |guest: &FederateReport| {
            let (home, pid) = guest.identity.home.clone()?;
            if answered.contains(&*home) || reported.contains(&guest.guest_key()) {
                return None;
            }
            let away = Some(guest.host().to_owned());
            let identity = Identity { pid, away, guest: false, ..guest.identity.clone() };
            let federate = FederateReport { home, identity, ..guest.clone() };
            Some(FederateReport { counts: self.counts(&federate), ..federate })
        };
        let mut guests: Vec<FederateReport> =
            reports.iter().flat_map(|report| &report.guests).filter_map(as_at_home).collect();
        // During a move, the old guest and the new one are both there for a moment.
        guests.sort_by_cached_key(|it| (id(it), std::cmp::Reverse(it.identity.migrations)));
        guests.dedup_by_key(|it| id(it));
        guests
    }

    /// Only a home counts calls.
    fn counts(&self, federate: &FederateReport) -> Counts {
        let mut known = self.0.get(&federate.home).into_iter().flat_map(|heard| &heard.federates);
        let counts = known.find(|it| id(it) == id(federate)).map(|it| it.counts);
        Counts { polling: false, ..counts.unwrap_or_default() }
    }

    fn stand_in(&self, name: &str) -> HostReport {
        let cluster = self.0.get(name).map(|heard| heard.cluster.clone()).unwrap_or_default();
        let host = Host { name: name.to_owned(), cluster, reachable: false, ..Host::default() };
        HostReport { host, ..HostReport::default() }
    }
}

impl Heard {
    /// Forgets the federates whose federation is over, or whose name a newcomer has taken.
    fn forget_ended(&mut self, in_sight: &[&FederateReport], now: Instant) {
        let federations: BTreeSet<Vec<u8>> =
            self.federates.iter().map(|it| it.identity.federation.clone()).collect();
        for federation in federations {
            let members = in_sight.iter().filter(|it| it.identity.federation == federation);
            let members: BTreeSet<Id> = members.map(|it| id(it)).collect();
            let before = self.in_sight.entry(federation.clone()).or_insert_with(|| members.clone());
            let goes_on = match before.is_empty() {
                true => now.duration_since(self.at) < LONGEST_MEMORY,
                false => !before.is_disjoint(&members),
            };
            let taken: Vec<&Vec<u8>> = members.difference(before).map(|(.., name)| name).collect();
            self.federates.retain(|FederateReport { identity, .. }| {
                identity.federation != federation || goes_on && !taken.contains(&&identity.name)
            });
            if !before.is_empty() {
                *before = members;
            }
        }
    }
}

/// Its running totals stay as they were last heard. Where it is and what it does are not known.
fn without_figures(federate: &FederateReport) -> FederateReport {
    FederateReport {
        home: federate.home.clone(),
        key: federate.key.clone(),
        identity: Identity { round_trip: None, ..federate.identity.clone() },
        totals: Totals { time: None, awaited: None, ..federate.totals },
        counts: federate.counts,
        ..FederateReport::default()
    }
}
