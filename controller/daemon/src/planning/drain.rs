//! `paceline drain`: all computing leaves a host, and stays off it.

use std::collections::BTreeMap;
use std::time::Duration;

use paceline_decide::{Drain, Move, Stranded};

use super::situation::situation;
use crate::cluster::{Peers, QUICK_TIMEOUT};
use crate::moves::request_move;
use crate::protocol::{
    Drained, FederateReport, HostReport, Request, RequestError, Requester, federates, find_host,
};
use crate::status::Collector;

/// How often to look whether the moves that others have begun are over.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// For each federate that has had its one try, what to say if it is on the host in the end.
type Tried = BTreeMap<u64, String>;

/// Drains any host, or takes it back into use.
pub fn drain(
    collector: &Collector,
    peers: &Peers,
    cycle: Duration,
    host: &str,
    undo: bool,
) -> Result<Drained, RequestError> {
    let mut reports = collector.reports_for(Some(host), None)?;
    find_host(&reports, host)?;
    peers.ask(host, Request::SetDrained(!undo), QUICK_TIMEOUT)?;
    let must_leave = |it: &&FederateReport| it.host() == host && !undo;
    let before: Vec<u64> = federates(&reports).filter(must_leave).map(FederateReport::id).collect();
    let mut tried = Tried::new();
    loop {
        let remaining = || federates(&reports).filter(must_leave);
        if remaining().any(|it| it.moving_to.is_some()) {
            // The planner may be moving some already.
            std::thread::sleep(POLL_INTERVAL);
        } else if remaining().any(|it| !tried.contains_key(&it.id())) {
            move_all_off(peers, &reports, cycle, host, &mut tried)?;
        } else {
            break;
        }
        reports = collector.reports()?;
    }
    let left = federates(&reports).filter(|it| before.contains(&it.id()) && it.host() != host);
    let stranded = federates(&reports).filter(must_leave);
    Ok(Drained {
        moved: left.map(|it| (it.name(), it.host().to_owned())).collect(),
        stranded: stranded.map(|it| (it.name(), tried[&it.id()].clone())).collect(),
        homes: federates(&reports).filter(|it| it.home == host && it.host() != host).count(),
    })
}

/// Tries each federate of the host that has not been tried, all at the same time.
fn move_all_off(
    peers: &Peers,
    reports: &[HostReport],
    cycle: Duration,
    host: &str,
    tried: &mut Tried,
) -> Result<(), RequestError> {
    let (mut situation, members) = situation(reports, cycle);
    for (federate, report) in situation.federates.iter_mut().zip(&members) {
        // One that has not said yet whether it can move is asked to.
        federate.movable = report.reason_to_stay().is_none() && !tried.contains_key(&federate.id);
    }
    let Drain { moves, stranded } = paceline_decide::drain(&situation, find_host(reports, host)?);
    for Stranded { federate, reason } in stranded {
        let federate = members[federate];
        let why = federate.reason_to_stay().unwrap_or(reason.to_owned());
        tried.entry(federate.id()).or_insert(why);
    }
    std::thread::scope(|scope| {
        let start = |Move { federate, to, reason, .. }: Move| {
            let federate = members[federate];
            let to = &situation.hosts[to].name;
            let order = move || request_move(peers, federate, to, Requester::Drain, &reason);
            (federate.id(), scope.spawn(order))
        };
        for (id, thread) in Vec::from_iter(moves.into_iter().map(start)) {
            let why = match thread.join() {
                Ok(Err(failed)) => failed.error.to_string(),
                _ => "it has come back".to_owned(),
            };
            tried.insert(id, why);
        }
    });
    Ok(())
}
