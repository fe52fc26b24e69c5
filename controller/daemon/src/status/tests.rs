//! Samples from made-up reports, for what is hard to bring about with real federates.

use std::time::{Duration, Instant};

use paceline_history::{Activity, Host, Sample};
use paceline_monitor::{Identity, SimTime, TimeManagement, Totals};

use super::sample::sample;
use super::unreachable::LastHeard;
use crate::protocol::{FederateReport, HostReport, Interval};

/// A member of `Range` that has waited for time 6 for 2 s.
fn waiter(name: &str, home: &str) -> FederateReport {
    let time_management = TimeManagement {
        regulating: Some(true),
        constrained: Some(true),
        lookahead: Some(SimTime(1.0)),
    };
    let federation = "Range".into();
    FederateReport {
        home: home.into(),
        identity: Identity {
            name: name.into(),
            federation,
            time_management,
            ..Identity::default()
        },
        totals: Totals {
            time: Some(SimTime(5.0)),
            awaited: Some(SimTime(6.0)),
            ..Totals::default()
        },
        interval: Interval { ticked: true, still: 2.0, ..Interval::default() },
        ..FederateReport::default()
    }
}

fn host(name: &str, federates: &[FederateReport]) -> HostReport {
    let host = Host { name: name.into(), ..Host::default() };
    HostReport { host, federates: federates.to_vec(), ..HostReport::default() }
}

/// The last of these looks, each so many minutes from the start.
fn after(looks: &[(u64, &[HostReport])]) -> Sample {
    let mut heard = LastHeard::default();
    let start = Instant::now();
    let samples = looks.iter().map(|(minutes, reports)| {
        let missing = heard.missing(reports, start + Duration::from_secs(60 * minutes));
        sample(&[reports, &missing[..]].concat())
    });
    samples.collect::<Vec<Sample>>().pop().unwrap()
}

fn hosts(sample: &Sample) -> Vec<(&str, bool)> {
    sample.hosts.iter().map(|it| (&*it.name, it.reachable)).collect()
}

#[test]
fn a_member_that_is_not_constrained_is_in_no_stall() {
    let mut member = waiter("radar", "a");
    assert_eq!(sample(&[host("a", &[member.clone()])]).stalls.len(), 1);
    member.identity.time_management.constrained = Some(false);
    assert_eq!(sample(&[host("a", &[member])]).stalls, []);
}

#[test]
fn a_federation_that_is_wholly_out_of_sight_is_remembered_for_ten_minutes() {
    let both = [host("a", &[waiter("radar", "a")]), host("b", &[])];
    let later = |minutes| after(&[(0, &both), (1, &both[1..]), (minutes, &both[1..])]);
    assert_eq!(hosts(&later(9)), [("a", false), ("b", true)]);
    assert!(later(9).hosts[1].planner);
    assert_eq!(hosts(&later(10)), [("b", true)]);
}

#[test]
fn a_lost_federate_is_remembered_until_its_federation_ends_or_its_name_is_taken() {
    let both = [host("a", &[waiter("radar", "a")]), host("b", &[waiter("ship", "b")])];
    let then = |names: &[&str]| {
        let members: Vec<_> = names.iter().map(|name| waiter(name, "a")).collect();
        after(&[(0, &both), (1, &both[..1]), (600, &[host("a", &members)])]).hosts.len()
    };
    assert_eq!([then(&["radar", "jet"]), then(&["jet"]), then(&["radar", "ship"])], [2, 1, 1]);
}

#[test]
fn a_stall_is_put_down_to_a_member_in_sight_before_one_out_of_sight() {
    let blamed = |regulating: bool, jet_waits: bool| {
        let mut ship = waiter("ship", "b");
        let mut jet = waiter("jet", "a");
        ship.identity.time_management.regulating = Some(regulating);
        jet.totals.awaited = jet.totals.awaited.filter(|_| jet_waits);
        let both = [host("a", &[waiter("radar", "a"), jet]), host("b", &[ship])];
        let stall = after(&[(0, &both), (1, &both[..1])]).stalls.remove(0);
        (stall.federate, stall.activity)
    };
    assert_eq!(blamed(true, false), (Some("jet".into()), Some(Activity::Computing)));
    assert_eq!(blamed(true, true), (Some("ship".into()), Some(Activity::Unreachable)));
    assert_eq!(blamed(false, true), (None, Some(Activity::Unreachable)));
}

#[test]
fn a_federate_with_a_warning_shows_it() {
    let mut member = waiter("radar", "a");
    member.identity.warning = Some("it reads the clock".into());
    let shown = sample(&[host("a", &[member])]).federates.remove(0);
    assert_eq!(shown.warning.as_deref(), Some("it reads the clock"));
}
