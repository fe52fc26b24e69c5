//! Checks a scenario's nodes, their resources and the lines between them.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;

use super::constants::MOST_NODES;
use super::file::{self, Name};
use super::names::{Fault, Names, fault, numbered};
use super::parts::{Line, MEMORY, Node, Phases};

const MOST_RESOURCES: usize = 64;
const MOST_LINES: usize = 16_384;

/// Over all lines. It bounds the time that routing takes.
const MOST_PORTS: usize = 65_536;

/// What joins the nodes of a scenario that has no line.
pub const GIGABIT: f64 = 125e6;
pub const GIGABIT_LATENCY: f64 = 50e-6;

#[derive(Clone, Copy)]
pub enum Resource {
    Cpu,
    Active(usize),
    Passive(usize),
}

pub struct Cluster {
    pub nodes: Vec<Node>,
    pub organisations: Vec<String>,
    pub resources: Names<Resource>,
    /// Each node, and each table with a `count`.
    names: Names<Range<usize>>,
}

impl Cluster {
    pub fn check(tables: &[file::Node], loads: &Names<usize>) -> Result<Self, Fault> {
        let (resources, actives, passives) = resources(tables)?;
        let mut cluster = Self {
            nodes: Vec::new(),
            organisations: Vec::new(),
            resources,
            names: Names::new("node"),
        };
        for table in tables {
            let mut active: Vec<f64> = vec![0.0; actives];
            let mut passive: Vec<f64> = vec![0.0; passives];
            passive[MEMORY] = table.memory.map_or(f64::INFINITY, |memory| memory.0);
            let amounts = table.active.iter().map(|(name, rate)| (name, rate.0));
            for (name, amount) in amounts.chain(table.passive.iter().map(|(name, it)| (name, it.0)))
            {
                match cluster.resources.find(name)? {
                    Resource::Active(index) => active[index] = amount,
                    Resource::Passive(index) => passive[index] = amount,
                    Resource::Cpu => {}
                }
            }
            let node = Node {
                name: String::new(),
                organisation: cluster.organisation(table.organisation.as_deref()),
                cores: table.cores.map_or(1.0, |cores| cores.0.into()),
                speed: table.speed.map_or(1.0, |speed| speed.0),
                active: active.into(),
                passive: passive.into(),
                pack: table.pack.map_or(0.0, |pack| pack.0),
                route: table.route.map_or(0.0, |route| route.0),
                phases: phases(&table.load, loads)?,
                programs: Arc::new(table.programs.clone()),
                taken: Arc::new(table.taken.clone()),
            };
            if node.taken.0.iter().any(|(_, taken)| *taken >= node.cores) {
                return fault(&table.name, "`taken` must stay below this node's `cores`");
            }
            cluster.add(table, &node)?;
        }
        Ok(cluster)
    }

    fn organisation(&mut self, name: Option<&str>) -> usize {
        let name: &str = name.unwrap_or("default");
        self.organisations.iter().position(|known| known == name).unwrap_or_else(|| {
            self.organisations.push(name.to_owned());
            self.organisations.len() - 1
        })
    }

    fn add(&mut self, table: &file::Node, node: &Node) -> Result<(), Fault> {
        let first = self.nodes.len();
        for name in numbered(&table.name, table.count.map(|count| count.0)) {
            let index = self.nodes.len();
            if index == MOST_NODES as usize {
                return fault(&table.name, format!("a scenario has at most {MOST_NODES} nodes"));
            }
            self.names.define(&table.name, &name, index..index + 1)?;
            self.nodes.push(Node { name, ..node.clone() });
        }
        match table.count {
            Some(_) => {
                self.names.define(&table.name, table.name.get_ref(), first..self.nodes.len())
            }
            None => Ok(()),
        }
    }

    fn listed(&self, names: &[Name]) -> Result<Vec<usize>, Fault> {
        let mut nodes: Vec<usize> = Vec::new();
        for name in names {
            nodes.extend(self.names.find(name)?);
            if nodes.len() > MOST_NODES as usize {
                return fault(name, format!("a list names at most {MOST_NODES} nodes"));
            }
        }
        Ok(nodes)
    }

    /// The nodes of a list, in its order, or all of them if there is no list.
    pub fn chosen(&self, list: Option<&Spanned<Vec<Name>>>) -> Result<Vec<usize>, Fault> {
        match list {
            Some(list) if list.get_ref().is_empty() => fault(list, "name at least one node"),
            Some(list) => self.listed(list.get_ref()),
            None => Ok((0..self.nodes.len()).collect()),
        }
    }

    pub fn lines(&self, tables: &[file::Line]) -> Result<Vec<Line>, Fault> {
        let mut lines: Vec<Line> = Vec::new();
        let mut ports: usize = 0;
        let mut names: Names<()> = Names::new("line");
        for table in tables {
            names.define(&table.name, table.name.get_ref(), ())?;
            let mut nodes: Vec<usize> = self.listed(&table.nodes)?;
            let owner: usize = nodes.first().copied().unwrap_or_default();
            nodes.sort_unstable();
            nodes.dedup();
            ports += nodes.len();
            if nodes.len() < 2 {
                return fault(&table.name, "a line must join at least two nodes");
            } else if lines.len() == MOST_LINES || ports > MOST_PORTS {
                let limit = format!("{MOST_LINES} lines, with {MOST_PORTS} ends in all");
                return fault(&table.name, format!("a scenario has at most {limit}"));
            }
            lines.push(Line {
                name: table.name.get_ref().clone(),
                nodes,
                organisation: self.nodes[owner].organisation,
                bandwidth: table.bandwidth.0,
                latency: table.latency.map_or(0.0, |latency| latency.0),
                switched: table.switched,
            });
        }
        if lines.is_empty() && self.nodes.len() > 1 {
            lines.push(Line {
                name: "network".to_owned(),
                nodes: (0..self.nodes.len()).collect(),
                organisation: 0,
                bandwidth: GIGABIT,
                latency: GIGABIT_LATENCY,
                switched: true,
            });
        }
        Ok(lines)
    }
}

/// The resources that any node has, and how many are active and how many passive.
fn resources(tables: &[file::Node]) -> Result<(Names<Resource>, usize, usize), Fault> {
    let built_in = [("cpu", Resource::Cpu), ("memory", Resource::Passive(MEMORY))];
    let mut names: Names<Resource> = Names::of("resource", &built_in);
    let mut actives: usize = 0;
    let mut passives: usize = 1;
    for table in tables {
        let active = table.active.keys().map(|name| (name, true));
        for (name, active) in active.chain(table.passive.keys().map(|name| (name, false))) {
            match (names.get(name.get_ref()), active) {
                (Some(Resource::Cpu | Resource::Passive(MEMORY)), _) => {
                    return fault(name, "set this with the node's `cores`, `speed` or `memory`");
                }
                (Some(Resource::Active(_)), true) | (Some(Resource::Passive(_)), false) => {}
                (Some(_), _) => return fault(name, "a resource cannot be both active and passive"),
                (None, _) if actives + passives > MOST_RESOURCES => {
                    return fault(
                        name,
                        format!("a scenario has at most {MOST_RESOURCES} resources"),
                    );
                }
                (None, true) => {
                    names.define(name, name.get_ref(), Resource::Active(actives))?;
                    actives += 1;
                }
                (None, false) => {
                    names.define(name, name.get_ref(), Resource::Passive(passives))?;
                    passives += 1;
                }
            }
        }
    }
    Ok((names, actives, passives))
}

fn phases(written: &[Spanned<file::Phase>], loads: &Names<usize>) -> Result<Phases, Fault> {
    let mut phases: Vec<(f64, Option<usize>)> = Vec::new();
    for phase in written {
        let file::Phase { from, pattern } = phase.get_ref();
        let from: f64 = from.map_or(0.0, |from| from.0);
        if phases.last().is_some_and(|(before, _)| *before >= from) {
            return fault(phase, "each `from` must be later than the one before it");
        }
        phases.push((from, pattern.as_ref().map(|name| loads.find(name)).transpose()?));
    }
    Ok(phases.into())
}
