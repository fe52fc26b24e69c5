//! Checks a scenario's federations, and gives each federate its home.

use std::sync::Arc;

use super::cluster::Cluster;
use super::constants::MOST_FEDERATES;
use super::file;
use super::names::{Fault, Names, fault, numbered};
use super::parts::{Cost, Federate, Federation, MEMORY};

const DEFAULT_MEMORY: f64 = 4e6;
const DEFAULT_ROUND_TRIPS: f64 = 4.0;

pub fn check(
    tables: &[file::Federation],
    cluster: &Cluster,
) -> Result<(Vec<Federation>, Vec<Federate>), Fault> {
    let mut federations: Vec<Federation> = Vec::new();
    let mut federates: Vec<Federate> = Vec::new();
    let mut free: Vec<f64> = cluster.nodes.iter().map(|node| node.passive[MEMORY]).collect();
    let mut names: Names<()> = Names::new("federation");
    for table in tables {
        names.define(&table.name, table.name.get_ref(), ())?;
        if table.federate.is_empty() {
            return fault(&table.name, "a federation needs a [[federation.federate]] table");
        }
        let first = federates.len();
        let mut members: Names<()> = Names::new("federate");
        for kind in &table.federate {
            let homes: Vec<usize> = cluster.chosen(kind.on.as_ref())?;
            let cost: Cost = cost(kind)?;
            // Tables that name no node continue the round-robin where the one before stopped.
            let dealt: usize = if kind.on.is_none() { federates.len() % homes.len() } else { 0 };
            let named = numbered(&kind.name, kind.count.map(|count| count.0));
            for (name, home) in named.zip(homes.iter().copied().cycle().skip(dealt)) {
                members.define(&kind.name, &name, ())?;
                let memory: f64 = kind.memory.map_or(DEFAULT_MEMORY, |memory| memory.0);
                free[home] -= memory;
                if free[home] < 0.0 {
                    let node: &str = &cluster.nodes[home].name;
                    return fault(&kind.name, format!("`{node}` has no memory left for `{name}`"));
                } else if federates.len() == MOST_FEDERATES as usize {
                    let limit = format!("a scenario has at most {MOST_FEDERATES} federates");
                    return fault(&kind.name, limit);
                }
                federates.push(Federate {
                    name,
                    federation: federations.len(),
                    home,
                    cost: cost.clone(),
                    memory,
                    round_trips: kind.round_trips.map_or(DEFAULT_ROUND_TRIPS, |trips| trips.0),
                    movable: kind.movable.unwrap_or(true),
                });
            }
        }
        federations.push(Federation {
            name: table.name.get_ref().clone(),
            steps: table.steps.0,
            start: table.start.map_or(0.0, |start| start.0),
            sync: table.sync.map_or(0.0, |sync| sync.0),
            members: first..federates.len(),
        });
    }
    Ok((federations, federates))
}

fn cost(table: &file::Federate) -> Result<Cost, Fault> {
    match (table.cost, table.switch, &table.costs) {
        (Some(cost), switch, None) => Ok(Cost::Drawn { cost, switch: switch.map(|it| it.0) }),
        (None, None, Some(costs)) if costs.0.first().is_some_and(|(step, _)| *step == 0.0) => {
            Ok(Cost::ByStep(Arc::new(costs.clone())))
        }
        (None, None, Some(_)) => fault(&table.name, "`costs` must begin at step 0"),
        (None, _, None) => fault(&table.name, "give this federate a `cost`, or `costs` by step"),
        _ => fault(&table.name, "`costs` cannot go with `cost` or `switch`"),
    }
}
