//! The state of a cluster as users see it, put together from its hosts' reports.

use std::collections::{BTreeMap, HashMap};
use std::time::SystemTime;

use paceline_history::{Activity, Federate, Host, Sample, Stall};
use paceline_monitor::{Record, Standing, Totals, standings};

use crate::report::{FederateReport, HostReport, federates};
use crate::tracks::{Gone, Interval};

/// A federation whose time has stood still for this many seconds has stalled.
const STALLED: f64 = 1.0;

/// A federate that ended this many seconds before a stall began may still be its cause.
const AFTERMATH: f64 = 5.0;

/// Seconds since 1970.
pub(crate) fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The first host of a cluster by name plans for it.
pub(crate) fn planner<'a>(reports: &'a [HostReport], cluster: &str) -> Option<&'a str> {
    let members = reports.iter().filter(|report| report.host.cluster == cluster);
    members.map(|report| report.host.name.as_str()).min()
}

pub(crate) fn sample(reports: &[HostReport]) -> Sample {
    fn passport(it: &FederateReport) -> (&str, &[u8], &[u8], u64) {
        (it.host(), &it.identity.federation, &it.identity.name, it.identity.migrations)
    }
    let guests: HashMap<_, &FederateReport> = reports
        .iter()
        .flat_map(|report| &report.guests)
        .map(|guest| (passport(guest), guest))
        .collect();
    let mut federations: BTreeMap<&[u8], Vec<&FederateReport>> = BTreeMap::new();
    for federate in federates(reports) {
        federations.entry(&federate.identity.federation).or_default().push(federate);
    }
    let host = |HostReport { host, .. }: &HostReport| Host {
        planner: planner(reports, &host.cluster) == Some(&host.name),
        ..host.clone()
    };
    let mut sample: Sample =
        Sample { at: now(), hosts: reports.iter().map(host).collect(), ..Sample::default() };
    for (name, mut members) in federations {
        members.sort_by_key(|member| &member.identity.name);
        let totals: Vec<Totals> = members.iter().map(|member| member.totals).collect();
        let show = |(member, standing): (&&FederateReport, Standing)| {
            federate(member, guests.get(&passport(member)).copied().unwrap_or(member), standing)
        };
        let mut shown: Vec<Federate> = members.iter().zip(standings(&totals)).map(show).collect();
        let gone =
            reports.iter().flat_map(|report| &report.gone).filter(|it| it.federation == name);
        sample.stalls.extend(stall(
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
    let report: FederateReport = FederateReport {
        home,
        identity: record.identity(),
        totals,
        counts: record.traffic().counts(),
        interval: Interval { figures: totals.since(&Totals::default()), ..Interval::default() },
        ..FederateReport::default()
    };
    Federate { activity: Activity::Gone, ..federate(&report, &report, Standing::default()) }
}

/// `present` is the report of the process in which it computes.
fn federate(home: &FederateReport, present: &FederateReport, standing: Standing) -> Federate {
    let FederateReport { identity, totals, counts, interval, .. } = home;
    let managed = identity.time_management;
    let ticks: bool = interval.ticked || (counts.polling && !present.interval.busy);
    let activity: Activity = match totals.awaited {
        _ if home.stopped || present.stopped => Activity::Stopped,
        Some(_) if ticks => Activity::Waiting,
        _ if !ticks && interval.quiet && present.interval.quiet => Activity::NotTicking,
        _ => Activity::Computing,
    };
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
        lookahead: managed.lookahead.filter(|_| managed.may_regulate()).map(|time| time.0),
        regulating: managed.regulating,
        constrained: managed.constrained,
    }
}

/// Marks the federate that is waited for as the one that is blocking.
fn stall(
    members: &[&FederateReport],
    shown: &mut [Federate],
    gone: Option<&Gone>,
) -> Option<Stall> {
    let timed = || (0..members.len()).filter(|index| members[*index].totals.time.is_some());
    let position = |index: &usize| {
        members[*index].totals.awaited.or(members[*index].totals.time).map_or(0.0, |it| it.0)
    };
    let (waiting, others): (Vec<usize>, Vec<usize>) =
        timed().partition(|index| shown[*index].activity == Activity::Waiting);
    let seconds: f64 =
        waiting.iter().map(|index| members[*index].interval.still).reduce(f64::min)?;
    if seconds < STALLED {
        return None;
    }
    let wanted: f64 = waiting.iter().map(position).fold(f64::INFINITY, f64::min);
    let rearmost = others
        .into_iter()
        .filter(|index| position(index) <= wanted)
        .min_by(|a, b| position(a).total_cmp(&position(b)));
    shown.iter_mut().enumerate().for_each(|(index, it)| it.blocking = Some(index) == rearmost);
    let gone = gone.filter(|gone| gone.ago <= seconds + AFTERMATH);
    let (federate, activity): (Option<String>, Option<Activity>) = rearmost
        .map(|index| (shown[index].name.clone(), shown[index].activity))
        .or_else(|| gone.map(|gone| (paceline_text::name(&gone.name), Activity::Gone)))
        .unzip();
    Some(Stall { federation: members[0].federation(), federate, activity, seconds })
}
