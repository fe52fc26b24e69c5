//! The timeline of which federate computed on which host.

use std::collections::BTreeSet;

use super::chart::{across, time_axis};
use super::html::{self, COLOURS};
use super::run::{Member, Run};
use crate::words::count;

/// The most bytes of rows.
const BUDGET: usize = 600 << 10;

/// A host, and from when to when, as parts of the run.
type Stay = (usize, f64, f64);

/// A change of host is drawn halfway between the samples on either side of it.
fn stays(run: &Run, member: &Member) -> Vec<Stay> {
    let points: Vec<(usize, f64)> =
        run.clock.points().map(|it| (it.0, across(run, it.1))).collect();
    let mut stays: Vec<Stay> = Vec::new();
    let mut from: f64 = 0.0;
    for (place, (bucket, at)) in points.iter().enumerate() {
        let to: f64 = points.get(place + 1).map_or(1.0, |next| (at + next.1) / 2.0);
        match (member.places.get(*bucket).copied().flatten().map(usize::from), stays.last_mut()) {
            (Some(host), Some(last)) if last.0 == host && last.2 == from => last.2 = to,
            (Some(host), _) => stays.push((host, from, to)),
            (None, _) => {}
        }
        from = to;
    }
    stays
}

fn row(run: &Run, member: &Member, stays: &[Stay]) -> String {
    let stay = |(host, from, to): &Stay| {
        let name: String = html::name(&run.machines[*host].name);
        format!(
            "<i class=\"c{}\" style=\"left:{:.2}%;width:{:.2}%\" title=\"{name}\">{}</i>",
            host % COLOURS,
            from * 100.0,
            (to - from) * 100.0,
            if to - from > 0.04 { &name } else { "" }
        )
    };
    let stays: String = stays.iter().map(stay).collect();
    format!("{}<div class=\"stays\">{stays}</div>\n", html::named(&member.last.name))
}

pub fn timeline(run: &Run) -> String {
    let mut all: Vec<(&Member, Vec<Stay>)> =
        run.members.iter().map(|it| (it, stays(run, it))).collect();
    all.sort_by_key(|(_, stays)| stays.iter().all(|it| it.0 == stays[0].0));
    let mut bytes: usize = 0;
    let rows = all.iter().map(|(member, stays)| row(run, member, stays));
    let rows: Vec<String> = rows
        .take_while(|row| {
            bytes += row.len();
            bytes <= BUDGET
        })
        .collect();
    let mut about =
        "The host on which each federate computed. Those that moved come first.".to_owned();
    if rows.len() < all.len() {
        about +=
            &format!(" There is no room for the last {}.", count(all.len() - rows.len(), "row"));
    }
    let hosts: BTreeSet<usize> = all.iter().flat_map(|it| &it.1).map(|it| it.0).collect();
    // A legend with a colour twice would mislead. The bars carry their hosts' names as well.
    let keyed = hosts.iter().filter(|_| run.machines.len() <= COLOURS);
    let legend: String = keyed
        .map(|it| html::key(&format!("c{it}"), &html::named(&run.machines[*it].name)))
        .collect();
    let body: String = html::folded(&rows, 14, "federates", |rows| {
        format!("<div class=\"lanes\">{}<span></span>{}</div>", rows.concat(), time_axis(run, 8.0))
    });
    html::figure("Placement", &about, &legend, &body)
}
