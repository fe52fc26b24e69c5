//! Turns a parsed file into a scenario, or finds what is wrong with it as a whole.

use paceline_decide::Balance;
use paceline_forecast::Model;

use super::cluster::Cluster;
use super::constants::PAUSE;
use super::file::{File, Name};
use super::model::Scenario;
use super::names::{Fault, Names, fault};
use super::parts::Line;
use super::routes::Routes;
use super::{federations, workload};

/// The use of nodes and lines is recorded this often before `end`, unless `report` says otherwise.
const REPORTS: f64 = 100.0;

/// Without an `end`, it is recorded once in this many cycles.
const CYCLES_PER_REPORT: f64 = 10.0;

fn whole<T>(message: &str) -> Result<T, Fault> {
    Err(Fault { offset: None, message: message.to_owned() })
}

fn named<T: Copy>(names: &Names<T>, name: Option<&Name>, default: T) -> Result<T, Fault> {
    name.map_or(Ok(default), |name| names.find(name))
}

pub fn scenario(file: &File) -> Result<Scenario, Fault> {
    if file.node.is_empty() {
        return whole("a scenario needs at least one [[node]] table");
    }
    let loads: Names<usize> = workload::index("load", file.load.iter().map(|load| &load.name))?;
    let tasks: Names<usize> = workload::index("task", file.task.iter().map(|task| &task.name))?;
    let cluster = Cluster::check(&file.node, &loads)?;
    let lines: Vec<Line> = cluster.lines(&file.line)?;
    let (federations, federates) = federations::check(&file.federation, &cluster)?;
    let cycle: f64 = file.balance.cycle.map_or(1.0, |cycle| cycle.0);
    let report: f64 = file.end.map_or(CYCLES_PER_REPORT * cycle, |end| end.0 / REPORTS);
    let models = Names::of("forecast", Model::NAMED);
    let policies = Names::of("policy", Balance::NAMED);
    let scenario = Scenario {
        seed: file.seed.unwrap_or(1),
        seeds: file.seeds.map_or(1, |seeds| seeds.0),
        forecast: named(&models, file.balance.forecast.as_ref(), Model::Auto)?,
        policy: named(&policies, file.balance.policy.as_ref(), Balance::Auto)?,
        warm_up: file.warm_up.as_ref().map_or(0.0, |warm_up| warm_up.get_ref().0),
        end: file.end.map_or(0.0, |end| end.0),
        report: file.report.map_or(report, |report| report.0),
        header: file.messages.header.map_or(64.0, |header| header.0),
        control: file.messages.control.map_or(64.0, |control| control.0),
        call: file.messages.call.map_or(0.0, |call| call.0),
        cycle,
        prepare: file.balance.prepare.map_or(0.05, |prepare| prepare.0),
        pause: file.balance.pause.map_or(PAUSE, |pause| pause.0),
        routes: Routes::new(&cluster.nodes, &lines),
        lines,
        loads: file.load.iter().map(|it| workload::load(it, &tasks)).collect::<Result<_, _>>()?,
        tasks: file.task.iter().map(|it| workload::task(it, &cluster)).collect::<Result<_, _>>()?,
        agents: workload::agents(&file.agent, &cluster)?,
        federations,
        federates,
        organisations: cluster.organisations,
        nodes: cluster.nodes,
    };
    if let Some(lost) = (1..scenario.nodes.len()).find(|node| scenario.hop(*node, 0).is_none()) {
        let mut ends = file.node.iter().scan(0, |end, table| {
            *end += table.count.map_or(1, |count| count.0 as usize);
            Some(*end)
        });
        let table: usize = ends.position(|end| lost < end).unwrap_or_default();
        let [from, to]: [&str; 2] = [lost, 0].map(|node| &*scenario.nodes[node].name);
        return fault(&file.node[table].name, format!("no lines lead from `{from}` to `{to}`"));
    }
    match (&file.warm_up, file.end) {
        (_, None) if scenario.federations.is_empty() => {
            whole("a scenario without a [[federation]] needs an `end`, in seconds")
        }
        (Some(warm_up), Some(end)) if scenario.warm_up >= end.0 => {
            fault(warm_up, "`warm_up` must be shorter than `end`")
        }
        _ => Ok(scenario),
    }
}
