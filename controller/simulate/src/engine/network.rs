//! Messages: packed, queued at each line, routed and unpacked.
//!
//! A message for several nodes crosses a shared line once, and is copied where their paths part.

use super::processor::Job;
use super::{Engine, Event};
use crate::scenario::{Hop, Line, Node};

/// What a message is for.
#[derive(Clone, Copy)]
pub enum Content {
    /// This task, on its way to another node.
    Task(usize),
    /// Its message to its origin.
    Question(usize),
    /// The origin's answer.
    Answer(usize),
    /// An agent asks where this task should go.
    Poll(usize),
    /// A peer says how many tasks it has.
    Bid { task: usize, node: usize, tasks: usize },
    /// The state of this federate.
    State(usize),
}

pub struct Message {
    content: Content,
    bytes: f64,
    at: usize,
    to: Vec<usize>,
}

/// One line as a run goes on.
pub struct Wire {
    /// When each sender's queue will be empty. A shared line has one for all.
    free_at: Vec<f64>,
    /// The seconds of sending that it has accepted.
    accepted: f64,
}

impl Wire {
    pub fn new(line: &Line) -> Self {
        Self { free_at: vec![0.0; if line.switched { line.nodes.len() } else { 1 }], accepted: 0.0 }
    }

    /// The seconds for which it has been busy, as the mean of its queues.
    pub fn busy(&self, now: f64) -> f64 {
        let waiting: f64 = self.free_at.iter().map(|free_at| (free_at - now).max(0.0)).sum();
        (self.accepted - waiting) / self.free_at.len() as f64
    }

    /// When the last byte reaches the other end.
    fn carry(&mut self, line: &Line, sender: usize, bytes: f64, now: f64) -> f64 {
        let queue: usize =
            if line.switched { line.nodes.partition_point(|it| *it < sender) } else { 0 };
        self.accepted += bytes / line.bandwidth;
        self.free_at[queue] = self.free_at[queue].max(now) + bytes / line.bandwidth;
        self.free_at[queue] + line.latency
    }
}

impl Engine<'_> {
    /// Sends to nodes other than `from`.
    pub(super) fn send(&mut self, from: usize, to: Vec<usize>, body: f64, content: Content) {
        let bytes: f64 = self.scenario.header + body;
        let message: usize = self.messages.add(Message { content, bytes, at: from, to });
        self.handle(from, Job::Send(message), bytes * self.scenario.nodes[from].pack);
    }

    /// Spends CPU on a job, if that costs any.
    pub(super) fn handle(&mut self, node: usize, job: Job, work: f64) {
        if work > 0.0 { self.start(node, job, work) } else { self.finish(job) }
    }

    /// Puts a packed message on the lines that lead to its destinations.
    pub(super) fn transmit(&mut self, message: usize) {
        let Message { content, bytes, at, to } = self.messages.remove(message);
        let mut ways: Vec<(Hop, usize)> =
            to.into_iter().filter_map(|to| Some((self.scenario.hop(at, to)?, to))).collect();
        ways.sort_unstable();
        for on_line in ways.chunk_by(|a, b| a.0.line == b.0.line) {
            let line: usize = on_line[0].0.line.into();
            let arrival: f64 =
                self.wires[line].carry(&self.scenario.lines[line], at, bytes, self.now);
            for via in on_line.chunk_by(|a, b| a.0 == b.0) {
                let to: Vec<usize> = via.iter().map(|(_, to)| *to).collect();
                let copy = Message { content, bytes, at: via[0].0.node.into(), to };
                self.agenda.add(arrival, Event::Reach(self.messages.add(copy)));
            }
        }
    }

    /// A message comes off a line.
    pub(super) fn reach(&mut self, number: usize) {
        let Message { content, bytes, at, mut to } = self.messages.remove(number);
        let node: &Node = &self.scenario.nodes[at];
        if let Some(index) = to.iter().position(|to| *to == at) {
            to.remove(index);
            let own: usize = self.messages.add(Message { content, bytes, at, to: Vec::new() });
            self.handle(at, Job::Receive(own), bytes * node.pack);
        }
        if !to.is_empty() {
            let onward: usize = self.messages.add(Message { content, bytes, at, to });
            self.handle(at, Job::Send(onward), bytes * node.route);
        }
    }

    /// Acts on an unpacked message.
    pub(super) fn receive(&mut self, message: usize) {
        let Message { content, at, .. } = self.messages.remove(message);
        match content {
            Content::Task(task) => self.offer(task, at),
            Content::Question(task) => self.reply(task, at, Content::Answer(task)),
            Content::Answer(task) => self.resume(task),
            Content::Poll(task) => {
                let tasks: usize = self.tasks_for_bid(task, at);
                self.reply(task, at, Content::Bid { task, node: at, tasks });
            }
            Content::Bid { task, node, tasks } => self.weigh_bid(task, node, tasks),
            Content::State(federate) => self.land(federate, at),
        }
    }

    fn reply(&mut self, task: usize, from: usize, content: Content) {
        self.send(from, vec![self.tasks[task].node], self.scenario.control, content);
    }
}
