//! Tasks: they arrive, wait for passive resources, run, talk to their origin and end.

use std::collections::VecDeque;

use super::network::Content;
use super::processor::Job;
use super::{Engine, Event};
use crate::random::{Distribution, Purpose, Random};
use crate::results::{Fate, Record, rounded};
use crate::scenario::{Load, Node, TaskType};

pub struct Task {
    pub kind: usize,
    pub origin: usize,
    /// Where it is, or was last.
    pub node: usize,
    pub size: f64,
    pub hops: u32,
    /// While its agent polls: the bids still to come, and the fewest tasks so far with their node.
    pub poll: (usize, (usize, usize)),
    arrived: f64,
    deadline: Option<f64>,
    /// The part of its duration that has not been started.
    left: f64,
    cpu: f64,
    active: Vec<(usize, f64)>,
    passive: Vec<(usize, f64)>,
    random: Random,
}

impl Task {
    /// Whether the node has every resource that it needs, were it idle.
    pub fn suits(&self, node: &Node) -> bool {
        self.active.iter().all(|(index, _)| node.active[*index] > 0.0) && self.fits(&node.passive)
    }

    fn fits(&self, free: &[f64]) -> bool {
        self.passive.iter().all(|(index, need)| *need <= free[*index])
    }

    pub fn record(&self, now: f64, fate: Fate) -> Record {
        Record::Task {
            kind: self.kind,
            origin: self.origin,
            node: self.node,
            arrived: rounded(self.arrived),
            left: rounded(now),
            deadline: self.deadline.map(rounded),
            fate,
        }
    }
}

/// The tasks of one node.
pub struct Site {
    /// Those that it has accepted and not finished.
    pub tasks: usize,
    /// Those that wait for passive resources, which they get in order of arrival.
    waiting: VecDeque<usize>,
    /// What tasks leave of each passive resource.
    pub free: Vec<f64>,
    arrivals: Random,
    pub choices: Random,
}

impl Site {
    pub fn new(node: &Node, index: usize, seed: u64) -> Self {
        Self {
            tasks: 0,
            waiting: VecDeque::new(),
            free: node.passive.to_vec(),
            arrivals: Random::new(seed, Purpose::Arrivals, index),
            choices: Random::new(seed, Purpose::Agent, index),
        }
    }
}

impl Engine<'_> {
    /// Plans a node's first arrival from this phase of its load on.
    pub(super) fn plan_phase(&mut self, node: usize, first: usize) {
        for (phase, (from, load)) in self.scenario.nodes[node].phases.iter().enumerate().skip(first)
        {
            let wait: f64 = match load.map(|load| self.scenario.loads[load].arrival) {
                None => continue,
                Some(Distribution::Fixed(_)) => 0.0,
                Some(arrival) => arrival.draw(&mut self.sites[node].arrivals),
            };
            if self.plan_arrival(node, phase, from + wait) {
                return;
            }
        }
    }

    /// Does nothing, and says so, if the phase is over by then.
    fn plan_arrival(&mut self, node: usize, phase: usize, at: f64) -> bool {
        let within = self.scenario.nodes[node].phases.get(phase + 1).is_none_or(|it| at < it.0);
        if within {
            self.agenda.add(at, Event::Arrive { node, phase });
        }
        within
    }

    pub(super) fn arrive(&mut self, node: usize, phase: usize) {
        let Some(load) = self.scenario.nodes[node].phases[phase].1 else { return };
        let load: &Load = &self.scenario.loads[load];
        let mut random: Random = self.sites[node].arrivals.fork();
        if !self.plan_arrival(node, phase, self.now + load.arrival.draw(&mut random)) {
            self.plan_phase(node, phase + 1);
        }
        let chance: f64 = random.unit();
        let kind: usize = load.tasks[load.tasks.partition_point(|(_, sum)| *sum < chance)].0;
        let of: &TaskType = &self.scenario.tasks[kind];
        let mut needs = |needs: &[(usize, Distribution)]| {
            needs.iter().map(|(index, need)| (*index, need.draw(&mut random))).collect()
        };
        let task: usize = self.tasks.add(Task {
            kind,
            origin: node,
            node,
            hops: 0,
            poll: (0, (0, node)),
            arrived: self.now,
            active: needs(&of.active),
            passive: needs(&of.passive),
            size: of.size.draw(&mut random),
            deadline: of.deadline.map(|deadline| self.now + deadline.draw(&mut random)),
            left: of.duration.draw(&mut random),
            cpu: of.cpu.draw(&mut random),
            random,
        });
        self.offer(task, node);
    }

    /// The task stays on its node, to run there if it can.
    pub(super) fn accept(&mut self, task: usize) {
        let node: usize = self.tasks[task].node;
        if !self.tasks[task].suits(&self.scenario.nodes[node]) {
            let record: Record = self.tasks.remove(task).record(self.now, Fate::Refused);
            return self.records.push(record);
        }
        self.sites[node].tasks += 1;
        if self.tasks[task].passive.is_empty() {
            return self.resume(task);
        }
        self.sites[node].waiting.push_back(task);
        self.admit(node);
    }

    /// Starts the waiting tasks for which there is room now.
    pub(super) fn admit(&mut self, node: usize) {
        while let Some(&task) = self.sites[node].waiting.front()
            && self.tasks[task].fits(&self.room(node))
        {
            let site: &mut Site = &mut self.sites[node];
            site.waiting.pop_front();
            self.tasks[task].passive.iter().for_each(|(index, need)| site.free[*index] -= need);
            self.resume(task);
        }
    }

    /// Runs a task up to its next message. At its origin it needs none.
    pub(super) fn resume(&mut self, number: usize) {
        let task: &mut Task = &mut self.tasks[number];
        let stretch: f64 = match self.scenario.tasks[task.kind].messages {
            Some(talk) if task.node != task.origin => {
                talk.every.0.draw(&mut task.random).min(task.left)
            }
            _ => task.left,
        };
        task.left -= stretch;
        let job = Job::Task(number);
        let next: f64 =
            self.processors[task.node].start(self.now, job, stretch, task.cpu, &task.active);
        self.alarms.set(task.node, next);
    }

    pub(super) fn end_stretch(&mut self, number: usize) {
        let task: &mut Task = &mut self.tasks[number];
        let node: usize = task.node;
        let origin: usize = task.origin;
        if let Some(talk) = self.scenario.tasks[task.kind].messages.filter(|_| task.left > 0.0) {
            let body: f64 = talk.size.draw(&mut task.random);
            return self.send(node, vec![origin], body, Content::Question(number));
        }
        let task: Task = self.tasks.remove(number);
        self.records.push(task.record(self.now, Fate::Done));
        let site: &mut Site = &mut self.sites[node];
        site.tasks -= 1;
        task.passive.iter().for_each(|(index, need)| site.free[*index] += need);
        if site.tasks == site.waiting.len() {
            // Rounding must not keep out a task that needs all there is.
            site.free.copy_from_slice(&self.scenario.nodes[node].passive);
        }
        self.admit(node);
    }
}
