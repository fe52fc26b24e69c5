//! The hosts' reports, in the planner's terms.

use std::collections::HashMap;
use std::time::Duration;

use paceline_decide::{Federate, Host, Network, Situation};

use crate::protocol::{FederateReport, HostReport, federates, hash};

/// The seconds for which a move stops a federate with next to no memory.
const PAUSE: f64 = 0.02;

/// Also gives the report of each federate in it.
pub fn situation(reports: &[HostReport], cycle: Duration) -> (Situation, Vec<&FederateReport>) {
    let hosts: Vec<Host> = reports.iter().map(host).collect();
    let index: HashMap<&str, usize> =
        reports.iter().map(|it| it.host.name.as_str()).zip(0..).collect();
    let federate = |report: &FederateReport| {
        Some(Federate {
            id: report.id(),
            name: report.name(),
            federation: hash(&report.identity.federation),
            host: *index.get(report.host())?,
            home: *index.get(report.home.as_str())?,
            demand: report.interval.demand,
            movable: report.can_move(),
            memory: report.identity.memory,
            pause: PAUSE,
            round_trips: report.interval.round_trips,
            round_trip: report.identity.round_trip.map(|time| time.seconds()),
        })
    };
    let (federates, members): (Vec<Federate>, Vec<&FederateReport>) =
        federates(reports).filter_map(|report| Some((federate(report)?, report))).unzip();
    let mut situation =
        Situation { cycle: cycle.as_secs_f64(), hosts, federates, network: Network::default() };
    situation.learn_round_trips();
    (situation, members)
}

fn host(HostReport { host, listen, queue, free_memory, .. }: &HostReport) -> Host {
    Host {
        name: host.name.clone(),
        cluster: host.cluster.clone(),
        cores: host.cores.into(),
        capacity: host.capacity,
        speed: host.speed,
        queue: *queue,
        forecast: host.forecast,
        free_memory: *free_memory,
        open: listen.is_some(),
        drained: host.drained,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_federate_with_a_warning_is_not_the_planners_to_move() {
        let mut member = FederateReport::default();
        member.identity.carrier = Some("callbacks".into());
        let movable = |member: &FederateReport| {
            let reports = [HostReport { federates: vec![member.clone()], ..HostReport::default() }];
            situation(&reports, Duration::from_secs(2)).0.federates[0].movable
        };
        assert!(movable(&member));
        member.identity.warning = Some("it reads the clock".into());
        assert!(!movable(&member));
    }
}
