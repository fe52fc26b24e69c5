//! Finds import cycles among the children of each module.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::imports::{Import, imports};
use crate::modules::Crate;

/// Stands for the items of the parent itself, beside its children.
const PARENT: &str = "self";

/// Children of one module, each of which imports all the others, directly or not.
#[derive(Debug)]
pub struct Cycle {
    /// Their parent, as in `shim/src/home`.
    pub parent: String,
    /// Their names, in order. `self` is the parent's own items.
    pub members: Vec<String>,
    /// One import for each pair that has any, with its file and line.
    pub imports: Vec<String>,
}

impl fmt::Display for Cycle {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "a cycle in {}, among {}:", self.parent, self.members.join(", "))?;
        self.imports.iter().try_for_each(|import| write!(formatter, "\n    {import}"))
    }
}

/// For each pair of one module's children, the imports from the first to the second.
type Graph<'a> = BTreeMap<(&'a str, &'a str), Vec<&'a Import<'a>>>;

/// The cycles of a crate, at every depth.
pub fn cycles(source: &Crate) -> Vec<Cycle> {
    let imports = imports(source);
    let mut graphs: BTreeMap<&[String], Graph> = BTreeMap::new();
    for import in &imports {
        let shared = import.from.iter().zip(&import.to).take_while(|(from, to)| from == to).count();
        let [from, to] =
            [import.from, &import.to].map(|path| path.get(shared).map_or(PARENT, String::as_str));
        graphs
            .entry(&import.from[..shared])
            .or_default()
            .entry((from, to))
            .or_default()
            .push(import);
    }

    let mut cycles = Vec::new();
    for (parent, graph) in &graphs {
        let parent = parent.iter().fold(source.folder.clone(), |path, name| path.join(name));
        for members in components(graph) {
            let inside = graph
                .iter()
                .filter(|((from, to), _)| members.contains(from) && members.contains(to));
            let described = inside.map(|((from, to), all)| match all.len() - 1 {
                0 => format!("{from} -> {to}: {}", all[0]),
                more => format!("{from} -> {to}: {}, and {more} more", all[0]),
            });
            cycles.push(Cycle {
                parent: parent.display().to_string(),
                imports: described.collect(),
                members: members.iter().map(|name| name.to_string()).collect(),
            });
        }
    }
    cycles
}

/// The strongly connected components that have more than one node.
fn components<'a>(graph: &Graph<'a>) -> BTreeSet<BTreeSet<&'a str>> {
    let reach: BTreeMap<&str, BTreeSet<&str>> =
        graph.keys().map(|(from, _)| (*from, reachable(graph, from))).collect();
    let component = |(node, reached): (&&str, &BTreeSet<&'a str>)| -> BTreeSet<&'a str> {
        let leads_back = |other: &&str| reach.get(other).is_some_and(|it| it.contains(node));
        reached.iter().copied().filter(leads_back).collect()
    };
    reach.iter().map(component).filter(|members| !members.is_empty()).collect()
}

fn reachable<'a>(graph: &Graph<'a>, start: &'a str) -> BTreeSet<&'a str> {
    let mut reached = BTreeSet::new();
    let mut pending = vec![start];
    while let Some(node) = pending.pop() {
        let next = graph.keys().filter(|(from, _)| *from == node).map(|(_, to)| *to);
        pending.extend(next.filter(|to| reached.insert(*to)));
    }
    reached
}
