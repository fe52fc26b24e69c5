//! The fastest path between two nodes, for one packet on an idle network.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use super::parts::{Line, Node};

const PACKET: f64 = 1500.0;

/// The next line of a path, and the node at its other end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hop {
    pub line: u16,
    pub node: u16,
}

/// A destination's table is worked out when the first message goes there, and serves every run.
#[derive(Debug)]
pub struct Routes {
    /// The lines of each node.
    lines: Vec<Vec<u16>>,
    tables: Vec<OnceLock<Vec<Option<Hop>>>>,
}

impl Routes {
    pub fn new(nodes: &[Node], lines: &[Line]) -> Self {
        let mut by_node: Vec<Vec<u16>> = vec![Vec::new(); nodes.len()];
        for (index, line) in lines.iter().enumerate() {
            line.nodes.iter().for_each(|node| by_node[*node].push(index as u16));
        }
        Self { lines: by_node, tables: vec![OnceLock::new(); nodes.len()] }
    }

    /// `None` at the destination, or where no path leads there.
    pub fn hop(&self, nodes: &[Node], lines: &[Line], from: usize, to: usize) -> Option<Hop> {
        self.tables[to].get_or_init(|| self.table(nodes, lines, to))[from]
    }

    /// Dijkstra's algorithm, outwards from the destination.
    fn table(&self, nodes: &[Node], lines: &[Line], to: usize) -> Vec<Option<Hop>> {
        let mut hops: Vec<Option<Hop>> = vec![None; nodes.len()];
        let mut best: Vec<f64> = vec![f64::INFINITY; nodes.len()];
        let mut crossed: Vec<bool> = vec![false; lines.len()];
        // The bits of positive numbers sort as the numbers do.
        let mut nearest: BinaryHeap<Reverse<(u64, usize)>> = [Reverse((0, to))].into();
        best[to] = 0.0;
        while let Some(Reverse((seconds, node))) = nearest.pop() {
            for &index in &self.lines[node] {
                if std::mem::replace(&mut crossed[usize::from(index)], true) {
                    continue;
                }
                let line: &Line = &lines[usize::from(index)];
                let seconds = f64::from_bits(seconds) + line.latency + PACKET / line.bandwidth;
                for &other in &line.nodes {
                    if seconds < best[other] {
                        best[other] = seconds;
                        hops[other] = Some(Hop { line: index, node: node as u16 });
                        let Node { route, speed, .. } = nodes[other];
                        nearest
                            .push(Reverse(((seconds + PACKET * route / speed).to_bits(), other)));
                    }
                }
            }
        }
        hops
    }
}
