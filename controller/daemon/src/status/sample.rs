//! The state of a cluster as users see it, put together from its hosts' reports.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::SystemTime;

use paceline_history::{Activity, Federate, Host, Sample};
use paceline_monitor::{Position, Record, Standing, Totals};

use super::stall;
use crate::protocol::{FederateReport, HostReport, Interval, federates};

/// Seconds since 1970.
pub(crate) fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The first host of a cluster by name plans for it.
pub(crate) fn planner<'a>(reports: &'a [HostReport], cluster: &str) -> Option<&'a str> {
    let members = reports.iter().filter(|it| it.host.reachable && it.host.cluster == cluster);
    members.map(|report| report.host.name.as_str()).min()
}

/// `reports` may include those that `LastHeard` makes for hosts that do not answer.
pub(crate) fn sample(reports: &[HostReport]) -> Sample {
    let silent: HashSet<&str> =
        reports.iter().filter(|it| !it.host.reachable).map(|it| &*it.host.name).collect();
    let guests: HashMap<_, &FederateReport> = reports
        .iter()
        .flat_map(|report| &report.guests)
        .map(|guest| (guest.guest_key(), guest))
        .collect();
    let mut federations: BTreeMap<&[u8], Vec<&FederateReport>> = BTreeMap::new();
    for federate in federates(reports) {
        federations.entry(&federate.identity.federation).or_default().push(federate);
    }
    let host = |HostReport { host, .. }: &HostReport| Host {
        planner: planner(reports, &host.cluster) == Some(&host.name),
        ..host.clone()
    };
    let mut sample =
        Sample { at: now(), hosts: reports.iter().map(host).collect(), ..Sample::default() };
    sample.hosts.sort_by(|a, b| a.name.cmp(&b.name));
    for (name, mut members) in federations {
        members.sort_by_key(|member| &member.identity.name);
        let positions: Vec<Position> = members.iter().map(|member| member.position()).collect();
        let show = |(member, standing): (&&FederateReport, Standing)| {
            let present = guests.get(&member.guest_key()).copied().unwrap_or(member);
            federate(member, present, standing, activity(member, present, &silent))
        };
        let mut shown: Vec<Federate> =
            members.iter().zip(Standing::of_all(&positions)).map(show).collect();
        let gone =
            reports.iter().flat_map(|report| &report.gone).filter(|it| it.federation == name);
        sample.stalls.extend(stall::find(
            &members,
            &mut shown,
            gone.min_by(|a, b| a.ago.total_cmp(&b.ago)),
        ));
        sample.federates.extend(shown);
    }
    sample
}

/// A federate with the figures of its whole run so far. Its activity is given as gone.
pub fn summary(record: &Record, home: String) -> Federate {
    let totals: Totals = record.totals();
    let report = FederateReport {
        home,
        identity: record.identity(),
        totals,
        counts: record.traffic().counts(),
        interval: Interval { figures: totals.since(&Totals::default()), ..Interval::default() },
        ..FederateReport::default()
    };
    federate(&report, &report, Standing::default(), Activity::Gone)
}

/// `present` is the report of the process in which it computes.
fn activity(home: &FederateReport, present: &FederateReport, silent: &HashSet<&str>) -> Activity {
    let FederateReport { totals, counts, interval, .. } = home;
    let ticks: bool = interval.ticked || (counts.polling && !present.interval.busy);
    let home_is_silent = silent.contains(&*home.home);
    // A federate runs on without its controllers, and the end of its link that is in sight shows that.
    let runs = match (home_is_silent, silent.contains(home.host())) {
        (false, false) => true,
        (false, true) => interval.ticked || interval.round_trips > 0.0,
        (true, false) => interval.busy || interval.figures.speed.is_some(),
        (true, true) => false,
    };
    match totals.awaited {
        _ if home.stopped || present.stopped => Activity::Stopped,
        _ if !runs => Activity::Unreachable,
        // Only a home counts ticks.
        Some(_) if ticks || home_is_silent => Activity::Waiting,
        _ if !ticks && interval.quiet && present.interval.quiet => Activity::NotTicking,
        _ => Activity::Computing,
    }
}

fn federate(
    home: &FederateReport,
    present: &FederateReport,
    standing: Standing,
    activity: Activity,
) -> Federate {
    let FederateReport { identity, totals, counts, interval, .. } = home;
    let managed = identity.time_management;
    Federate {
        name: home.name(),
        federation: home.federation(),
        host: home.host().to_owned(),
        home: home.home.clone(),
        pid: identity.pid,
        time: totals.time.map(|time| time.0),
        speed: interval.figures.speed,
        cost: interval.figures.cost,
        lead: standing.lead.map(|lead| lead.0),
        efficiency: interval.figures.efficiency,
        useful_cpu: (totals.compute - totals.wasted).seconds(),
        rollbacks: totals.rollbacks,
        migrations: identity.migrations,
        blocking: standing.blocking,
        obstacle: identity.obstacle.clone(),
        carrier: identity.carrier.clone(),
        share: present.share,
        split: interval.split,
        activity,
        memory: identity.memory,
        steps: counts.steps,
        round_trips: counts.round_trips(),
        round_trip: identity.round_trip.map(|time| time.seconds()),
        warning: identity.warning.clone(),
        lookahead: managed
            .lookahead
            .filter(|_| managed.regulating == Some(true))
            .map(|time| time.0),
        regulating: managed.regulating,
        constrained: managed.constrained,
    }
}
