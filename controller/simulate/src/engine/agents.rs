//! Distribution agents, which decide where a task runs before it starts.

use super::Engine;
use super::network::Content;
use super::tasks::Task;
use crate::scenario::{Agent, Strategy};

impl Engine<'_> {
    /// A task has come to a node, from outside or from another node.
    pub(super) fn offer(&mut self, task: usize, node: usize) {
        self.tasks[task].node = node;
        let here: usize = self.tasks_for_bid(task, node);
        let passes = |agent: &&Agent| here >= agent.threshold && self.tasks[task].hops < agent.hops;
        let Some(agent) = self.scenario.agents[node].as_ref().filter(passes) else {
            return self.accept(task);
        };
        match agent.strategy {
            Strategy::Random => loop {
                let peer: usize = agent.peers[self.sites[node].choices.below(agent.peers.len())];
                if peer != node {
                    return self.pass(task, peer);
                }
            },
            Strategy::Shortest => {
                let peers: Vec<usize> =
                    agent.peers.iter().copied().filter(|it| *it != node).collect();
                self.tasks[task].poll = (peers.len(), (here, node));
                self.send(node, peers, self.scenario.control, Content::Poll(task));
            }
        }
    }

    /// How many tasks a node has. One that cannot run this task counts as the busiest.
    pub(super) fn tasks_for_bid(&self, task: usize, node: usize) -> usize {
        let suits = self.tasks[task].suits(&self.scenario.nodes[node]);
        if suits { self.sites[node].tasks } else { usize::MAX }
    }

    pub(super) fn weigh_bid(&mut self, number: usize, bidder: usize, tasks: usize) {
        let Task { poll: (awaited, best), node, .. } = &mut self.tasks[number];
        *awaited -= 1;
        if tasks < best.0 {
            *best = (tasks, bidder);
        }
        match (*awaited, best.1) {
            (0, winner) if winner == *node => self.accept(number),
            (0, winner) => self.pass(number, winner),
            _ => {}
        }
    }

    fn pass(&mut self, number: usize, to: usize) {
        self.tasks[number].hops += 1;
        let Task { node, size, .. } = self.tasks[number];
        self.send(node, vec![to], size, Content::Task(number));
    }
}
