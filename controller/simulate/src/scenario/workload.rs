//! Checks a scenario's task types, load patterns and distribution agents.

use std::sync::Arc;

use toml::Spanned;

use super::cluster::{Cluster, Resource};
use super::file::{self, Name};
use super::names::{Fault, Names, fault};
use super::parts::{Agent, Load, TaskType};
use crate::random::Distribution;

/// Numbers the tables of one kind.
pub fn index<'a>(
    kind: &'static str,
    given: impl Iterator<Item = &'a Name>,
) -> Result<Names<usize>, Fault> {
    let mut names: Names<usize> = Names::new(kind);
    given.enumerate().try_for_each(|(index, name)| names.define(name, name.get_ref(), index))?;
    Ok(names)
}

pub fn task(table: &file::Task, cluster: &Cluster) -> Result<TaskType, Fault> {
    let mut task = TaskType {
        name: table.name.get_ref().clone(),
        duration: table.duration,
        deadline: table.deadline,
        size: table.size.unwrap_or(Distribution::Fixed(0.0)),
        cpu: Distribution::Fixed(1.0),
        active: Vec::new(),
        passive: Vec::new(),
        messages: table.messages,
    };
    for (name, need) in &table.needs {
        match cluster.resources.find(name)? {
            _ if need.mean() == 0.0 => return fault(name, "a need must be above 0"),
            Resource::Cpu => task.cpu = *need,
            Resource::Active(index) => task.active.push((index, *need)),
            Resource::Passive(index) => task.passive.push((index, *need)),
        }
    }
    Ok(task)
}

pub fn load(table: &file::Load, tasks: &Names<usize>) -> Result<Load, Fault> {
    let total: f64 = table.tasks.values().map(|weight| weight.0).sum();
    if total == 0.0 {
        return fault(&table.name, "`tasks` must give at least one task type a weight above 0");
    }
    let mut load = Load { arrival: table.arrival.0, tasks: Vec::new() };
    let mut sum: f64 = 0.0;
    for (name, weight) in &table.tasks {
        sum += weight.0;
        load.tasks.push((tasks.find(name)?, sum / total));
    }
    Ok(load)
}

/// The agent of each node.
pub fn agents(
    tables: &[Spanned<file::Agent>],
    cluster: &Cluster,
) -> Result<Vec<Option<Agent>>, Fault> {
    let mut agents: Vec<Option<Agent>> = vec![None; cluster.nodes.len()];
    for place in tables {
        let table: &file::Agent = place.get_ref();
        let mut peers: Vec<usize> = cluster.chosen(table.peers.as_ref())?;
        peers.sort_unstable();
        peers.dedup();
        let agent = Agent {
            strategy: table.kind,
            threshold: table.threshold.unwrap_or(2) as usize,
            hops: table.hops.map_or(1, |hops| hops.0),
            peers: Arc::from(peers),
        };
        for node in cluster.chosen(table.nodes.as_ref())? {
            let name: &str = &cluster.nodes[node].name;
            if *agent.peers == [node] {
                return fault(place, format!("the agent of `{name}` has no peer but its own node"));
            } else if agents[node].replace(agent.clone()).is_some() {
                return fault(place, format!("`{name}` has an agent already"));
            }
        }
    }
    Ok(agents)
}
