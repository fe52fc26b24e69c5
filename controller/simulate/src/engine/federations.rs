//! Federates: they compute a step, wait for each other, and now and then pause to move.

use super::network::Content;
use super::processor::Job;
use super::{Engine, Event};
use crate::costs::Costs;
use crate::results::{Record, rounded};
use crate::scenario::{Federate, Federation, MEMORY, Scenario};

/// How far a move has come.
#[derive(Clone, Copy, PartialEq)]
pub enum Moving {
    No,
    /// The destination prepares while the federate runs on.
    Preparing(usize),
    /// It will pause at its next tick.
    Due(usize),
    /// It has stood still since then.
    Paused(f64),
}

/// Sums over whole steps, each from one time request to the next.
#[derive(Clone, Copy, Default)]
pub struct Epochs {
    pub steps: f64,
    /// CPU seconds at speed 1.
    pub work: f64,
    pub wall: f64,
}

/// A federate as a run goes on.
pub struct Member<'a> {
    pub host: usize,
    pub moving: Moving,
    /// The seconds of one call to its home.
    pub round_trip: f64,
    /// Those that its controller has not yet seen.
    pub unread: Epochs,
    steps: u32,
    /// When it last asked to advance.
    requested: f64,
    costs: Costs<'a>,
    /// The cost of the step that it has yet to compute.
    owed: Option<f64>,
}

impl<'a> Member<'a> {
    pub fn new(scenario: &'a Scenario, index: usize, seed: u64) -> Self {
        Self {
            host: scenario.federates[index].home,
            moving: Moving::No,
            round_trip: 0.0,
            steps: 0,
            unread: Epochs::default(),
            requested: scenario.federations[scenario.federates[index].federation].start,
            costs: Costs::new(scenario, index, seed),
            owed: None,
        }
    }
}

/// A federation as a run goes on.
#[derive(Clone, Copy, Default)]
pub struct Barrier {
    pub running: bool,
    /// The steps that all members have finished.
    pub steps: u32,
    awaited: usize,
}

impl Engine<'_> {
    /// Begins a federation's next step, or ends the federation.
    pub(super) fn grant(&mut self, index: usize) {
        let federation: &Federation = &self.scenario.federations[index];
        let Barrier { running, steps, .. } = self.barriers[index];
        let steps: u32 = steps + u32::from(running);
        let more = steps < federation.steps;
        self.barriers[index] = Barrier { running: more, steps, awaited: federation.members.len() };
        if running {
            self.records.push(Record::Step {
                federation: index,
                step: steps,
                at: rounded(self.now),
            });
        }
        self.unfinished -= usize::from(!more);
        for federate in federation.members.clone() {
            let member: &mut Member = &mut self.members[federate];
            let host: usize = member.host;
            let memory: f64 = self.scenario.federates[federate].memory;
            if !more {
                self.hold(host, -memory);
                continue;
            }
            member.owed = Some(member.costs.of(steps, self.now));
            if !matches!(member.moving, Moving::Paused(_)) {
                self.compute(federate);
            }
            if !running {
                self.hold(host, memory);
            }
        }
    }

    /// A federate comes to a node with this much memory, or leaves it if that is negative.
    fn hold(&mut self, node: usize, memory: f64) {
        self.controllers.iter_mut().for_each(|controllers| controllers.notice(node, self.now));
        // A remainder of less than a byte is a rounding error.
        let held: f64 = self.held[node] + memory;
        self.held[node] = if held < 1.0 { 0.0 } else { held };
        self.admit(node);
    }

    /// What tasks and federates leave of a node's passive resources.
    pub(super) fn room(&self, node: usize) -> Vec<f64> {
        let mut free: Vec<f64> = self.sites[node].free.clone();
        free[MEMORY] = (free[MEMORY] - self.held[node]).max(0.0);
        free
    }

    /// The CPU that a federate's calls take in each step, at each end of its link.
    fn link_work(&self, federate: usize) -> f64 {
        let Federate { home, round_trips, .. } = self.scenario.federates[federate];
        if self.members[federate].host == home { 0.0 } else { round_trips * self.scenario.call }
    }

    /// Has a guest's home do half its part of a step, on a share of its own host. The half before
    /// the step meets the federates that begin there.
    fn serve(&mut self, federate: usize, job: Job) {
        let home: usize = self.scenario.federates[federate].home;
        self.handle(home, job, self.link_work(federate) / 2.0);
    }

    fn compute(&mut self, federate: usize) {
        if self.members[federate].owed.is_some() {
            self.serve(federate, Job::Callbacks(federate));
        }
    }

    pub(super) fn begin_step(&mut self, federate: usize) {
        let Member { host, owed, .. } = self.members[federate];
        self.start(host, Job::Step(federate), owed.unwrap_or(0.0) + self.link_work(federate));
    }

    /// The step's work is done. A guest still has to wait for its calls.
    pub(super) fn computed(&mut self, federate: usize) {
        self.serve(federate, Job::Calls(federate));
    }

    pub(super) fn await_answers(&mut self, federate: usize) {
        let wait: f64 =
            self.members[federate].round_trip * self.scenario.federates[federate].round_trips;
        if wait > 0.0 {
            self.agenda.add(self.now + wait, Event::Request(federate));
        } else {
            self.request(federate);
        }
    }

    /// A federate asks to advance, and ticks.
    pub(super) fn request(&mut self, federate: usize) {
        let member: &mut Member = &mut self.members[federate];
        member.unread.work += member.owed.take().unwrap_or(0.0);
        member.unread.wall += self.now - std::mem::replace(&mut member.requested, self.now);
        member.unread.steps += 1.0;
        member.steps += 1;
        self.stepped += 1;
        let federation: usize = self.scenario.federates[federate].federation;
        self.barriers[federation].awaited -= 1;
        if self.barriers[federation].awaited == 0 {
            let sync: f64 = self.scenario.federations[federation].sync;
            self.agenda.add(self.now + sync, Event::Grant(federation));
        }
        self.pause_if_due(federate);
    }

    pub(super) fn order(&mut self, federate: usize, to: usize) {
        self.members[federate].moving = Moving::Preparing(to);
        self.agenda.add(self.now + self.scenario.prepare, Event::Prepared(federate));
    }

    pub(super) fn prepared(&mut self, federate: usize) {
        if let Moving::Preparing(to) = self.members[federate].moving {
            self.members[federate].moving = Moving::Due(to);
            self.pause_if_due(federate);
        }
    }

    fn pause_if_due(&mut self, federate: usize) {
        let member: &mut Member = &mut self.members[federate];
        let federation: usize = self.scenario.federates[federate].federation;
        if let (Moving::Due(to), None) = (member.moving, member.owed)
            && member.steps < self.scenario.federations[federation].steps
        {
            member.moving = Moving::Paused(self.now);
            self.agenda.add(self.now + self.scenario.pause, Event::Packed { federate, to });
        }
    }

    pub(super) fn ship(&mut self, federate: usize, to: usize) {
        let from = self.members[federate].host;
        let state = self.scenario.federates[federate].memory;
        self.send(from, vec![to], state, Content::State(federate));
    }

    /// A federate's state has arrived, and it goes on there.
    pub(super) fn land(&mut self, federate: usize, to: usize) {
        let Federate { home, memory, .. } = self.scenario.federates[federate];
        let member: &mut Member = &mut self.members[federate];
        let from: usize = std::mem::replace(&mut member.host, to);
        member.round_trip = self.scenario.round_trip(to, home);
        if let Moving::Paused(since) = std::mem::replace(&mut member.moving, Moving::No) {
            let at: f64 = rounded(self.now);
            let pause: f64 = rounded(self.now - since);
            self.records.push(Record::Move { federate, from, to, at, pause });
        }
        self.hold(from, -memory);
        self.hold(to, memory);
        self.compute(federate);
    }
}
