//! `paceline status` for people.

use std::collections::BTreeMap;

use paceline_history::{Federate, Host, Sample};
use paceline_text::plain;
use paceline_view::words::{self, figure, fixed};

use crate::table::table;

const HOSTS: [&str; 7] = ["HOST", "CLUSTER", "LOAD", "FORECAST", "FREE CORES", "SHARES", "ROLE"];
const FEDERATES: [&str; 11] = [
    "FEDERATE",
    "FEDERATION",
    "HOST",
    "TIME",
    "SPEED",
    "COST",
    "LEAD",
    "EFFICIENCY",
    "ROLLBACKS",
    "MOVES",
    "CARRIER",
];

/// How many federates are named where many have one obstacle or warning.
const NAMED: usize = 3;

pub fn tables(sample @ Sample { hosts, federates, stalls, .. }: &Sample) -> String {
    let listed: String = match federates.is_empty() {
        true => "No federate has joined. Start one with `paceline run -- CMD`.".to_owned(),
        false => table(FEDERATES, federates.iter().map(federate)),
    };
    let blocking =
        federates.iter().any(|it| it.blocking).then(|| "* The others wait for it.".into());
    let notes: Vec<String> = blocking
        .into_iter()
        .chain(stalls.iter().map(|stall| words::stall(stall, sample)))
        .chain(words::outages(sample))
        .chain(reasons(federates, "cannot move", |it| it.obstacle.as_deref()))
        .chain(reasons(federates, "may behave differently if moved", |it| {
            it.warning.as_deref().filter(|_| it.obstacle.is_none())
        }))
        .collect();
    let parts: [String; 3] = [table(HOSTS, hosts.iter().map(host)), listed, notes.join("\n")];
    parts.join("\n\n").trim_end().to_owned()
}

fn host(host: &Host) -> [String; 7] {
    let roles =
        [(host.planner, "planner"), (host.drained, "drained"), (!host.reachable, "unreachable")]
            .into_iter();
    [
        plain(&host.name),
        plain(&host.cluster),
        fixed(host.load),
        host.forecast.map_or("-".to_owned(), |loads| loads.map(Some).map(fixed).join(" ")),
        fixed(host.reachable.then_some(host.capacity)),
        plain(host.shares.as_deref().unwrap_or("-")),
        Vec::from_iter(roles.filter(|role| role.0).map(|role| role.1)).join(", "),
    ]
}

fn federate(it: &Federate) -> [String; 11] {
    let place: String = if it.host == it.home {
        it.host.clone()
    } else {
        format!("{} (home {})", it.host, it.home)
    };
    let [time, speed, cost, lead] = [it.time, it.speed, it.cost, it.lead].map(figure);
    [
        plain(&it.name) + if it.blocking { " *" } else { "" },
        plain(&it.federation),
        plain(&place),
        time,
        speed,
        cost,
        lead,
        fixed(it.efficiency),
        it.rollbacks.to_string(),
        it.migrations.to_string(),
        plain(it.carrier.as_deref().unwrap_or("-")),
    ]
}

/// A line for each reason that `reason` gives, with the federates of which it `holds`.
fn reasons(
    federates: &[Federate],
    holds: &str,
    reason: fn(&Federate) -> Option<&str>,
) -> impl Iterator<Item = String> {
    let mut held: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (reason, name) in federates.iter().filter_map(|it| Some((reason(it)?, &it.name))) {
        held.entry(reason).or_default().push(name);
    }
    held.into_iter().map(move |(reason, names)| {
        format!("{} {holds}: {}.", words::some_of(&names, NAMED), plain(reason))
    })
}
