//! Balances the cluster, in the cycles in which this host is its planner.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::Result;
use paceline_decide::{Federate, Host, Move, Policy, plan};
use paceline_forecast::HORIZONS;

use crate::controller::Controller;
use crate::report::{FederateReport, HostReport};
use paceline_text::plain;

/// After a move or a refusal, a federate rests until the long forecast has played out. Each further
/// one doubles that, so even loads that mislead cannot keep it moving.
const REST_CYCLES: u32 = HORIZONS[2];
const MOST_DOUBLINGS: u32 = 8;

struct Rest {
    doublings: u32,
    until: Instant,
}

/// By home and key.
type Rests = HashMap<(String, String), Rest>;

fn id(federate: &FederateReport) -> (String, String) {
    (federate.home.clone(), federate.key.clone())
}

pub fn run(controller: &Controller) {
    let (Some(cluster), Some(policy)) = (&controller.cluster, controller.settings.balance.policy())
    else {
        return;
    };
    let mut rests: Rests = Rests::new();
    let mut last_error: String = String::new();
    loop {
        std::thread::sleep(controller.settings.cycle);
        let done: Result<()> = cluster.planner().and_then(|planner| {
            match planner.as_deref() == Some(&controller.settings.name) {
                true => balance(controller, &*policy, &mut rests),
                false => Ok(()),
            }
        });
        let error: String = done.err().map(|error| format!("{error:#}")).unwrap_or_default();
        if !error.is_empty() && error != last_error {
            tracing::warn!("cannot plan: {}", plain(&error));
        }
        last_error = error;
    }
}

fn balance(controller: &Controller, policy: &dyn Policy, rests: &mut Rests) -> Result<()> {
    let reports: Vec<HostReport> = controller.reports()?;
    let mut by_host: HashMap<&str, Vec<&FederateReport>> = HashMap::new();
    let mut kept: Rests = Rests::new();
    for federate in reports.iter().flat_map(|report| &report.federates) {
        by_host.entry(federate.host()).or_default().push(federate);
        kept.extend(rests.remove_entry(&id(federate)));
    }
    *rests = kept;

    let federate = |report: &&FederateReport| Federate {
        demand: report.demand,
        movable: report.identity.obstacle.is_none()
            && rests.get(&id(report)).is_none_or(|rest| rest.until <= Instant::now()),
    };
    let host = |report: &HostReport| {
        let federates: Vec<Federate> =
            by_host.get(&*report.name).into_iter().flatten().map(federate).collect();
        Some(Host {
            capacity: report.capacity,
            queue: report.queue,
            forecast: report.forecast?,
            open: report.open,
            federates,
        })
    };
    let ours = reports.iter().filter(|report| report.cluster == *controller.settings.cluster);
    let (names, hosts): (Vec<&str>, Vec<Host>) =
        ours.filter_map(|report| Some((&*report.name, host(report)?))).unzip();

    std::thread::scope(|scope| {
        let start = |Move { from, federate, to, horizon }: Move| {
            let (federate, destination): (&FederateReport, &str) =
                (by_host[names[from]][federate], names[to]);
            let [high, low]: [f64; 2] = [from, to].map(|host| hosts[host].forecast[horizon]);
            let (name, source, ahead) = (plain(&federate.name()), names[from], HORIZONS[horizon]);
            tracing::info!(
                "moving {name}: {ahead} cycle(s) ahead, {source} has load {high:.2} and {destination} {low:.2}"
            );
            (federate, scope.spawn(move || controller.ask_home(federate, destination)))
        };
        for (federate, thread) in plan(&hosts, policy).into_iter().map(start).collect::<Vec<_>>() {
            // Its home reports how it went.
            let _ = thread.join();
            let doublings: u32 =
                rests.get(&id(federate)).map_or(0, |rest| MOST_DOUBLINGS.min(rest.doublings + 1));
            let until: Instant =
                Instant::now() + controller.settings.cycle * (REST_CYCLES << doublings);
            rests.insert(id(federate), Rest { doublings, until });
        }
    });
    Ok(())
}
