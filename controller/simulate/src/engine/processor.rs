//! The active resources of one node, each shared equally among the jobs that use it.
//!
//! Jobs that need only CPU all advance at one rate, so one running total serves them all and an
//! event costs the logarithm of their number.

use super::agenda::Agenda;
use crate::scenario::Node;

/// What a stretch of work is for.
#[derive(Clone, Copy, Debug)]
pub enum Job {
    /// One step of this federate.
    Step(usize),
    /// The home of this guest passes on a step's callbacks.
    Callbacks(usize),
    /// It makes the step's calls.
    Calls(usize),
    /// This task, up to its next message or its end.
    Task(usize),
    /// Packing or routing this message.
    Send(usize),
    /// Unpacking it.
    Receive(usize),
}

/// A job that runs at the pace of its scarcest resource.
struct Mixed {
    job: Job,
    /// The seconds that it would still take with all that it needs.
    left: f64,
    cpu: f64,
    needs: Vec<(usize, f64)>,
    pace: f64,
}

/// Totals since the start of a run.
#[derive(Clone, Copy, Default)]
pub struct Meters {
    /// CPU seconds of everything.
    pub busy: f64,
    /// Those of federates.
    pub federates: f64,
    /// The seconds for which federates have waited for a core.
    pub queued: f64,
}

pub struct Processor<'a> {
    node: &'a Node,
    at: f64,
    /// The work that each plain job has been given, since there last was none.
    served: f64,
    /// By what `served` will be at their end.
    plain: Agenda<Job>,
    mixed: Vec<Mixed>,
    /// How many jobs use each active resource.
    users: Vec<f64>,
    steps: f64,
    programs: f64,
    taken: f64,
    /// The part of one core that each job has.
    share: f64,
    meters: Meters,
}

impl<'a> Processor<'a> {
    pub fn new(node: &'a Node) -> Self {
        Self {
            node,
            at: 0.0,
            served: 0.0,
            plain: Agenda::new(),
            mixed: Vec::new(),
            users: vec![0.0; node.active.len()],
            steps: 0.0,
            programs: 0.0,
            taken: 0.0,
            share: 1.0,
            meters: Meters::default(),
        }
    }

    fn advance(&mut self, now: f64) {
        let seconds: f64 = now - std::mem::replace(&mut self.at, now);
        let mut cores: f64 = self.taken + (self.plain.len() as f64 + self.programs) * self.share;
        for mixed in &mut self.mixed {
            mixed.left -= seconds * mixed.pace;
            cores += mixed.pace * mixed.cpu / self.node.speed;
        }
        self.served += seconds * self.share * self.node.speed;
        self.meters.busy += seconds * cores;
        self.meters.federates += seconds * self.steps * self.share;
        self.meters.queued += seconds * self.steps * (1.0 - self.share);
    }

    /// Shares the resources out again, and says when the next job will end.
    fn reshare(&mut self) -> f64 {
        let runnable: f64 = (self.plain.len() + self.mixed.len()) as f64 + self.programs;
        self.share = ((self.node.cores - self.taken) / runnable).min(1.0);
        let rate: f64 = self.share * self.node.speed;
        let mut soonest: f64 = (self.plain.first() - self.served) / rate;
        for mixed in &mut self.mixed {
            let given =
                |(index, need): &(usize, f64)| self.node.active[*index] / self.users[*index] / need;
            mixed.pace = mixed.needs.iter().map(given).fold(rate / mixed.cpu, f64::min);
            soonest = soonest.min(mixed.left / mixed.pace);
        }
        self.at + soonest.max(0.0)
    }

    /// Starts a job that takes `seconds` on a core of speed `cpu`, with all its other `needs`.
    /// This and the next two methods return when the next job will end.
    pub fn start(
        &mut self,
        now: f64,
        job: Job,
        seconds: f64,
        cpu: f64,
        needs: &[(usize, f64)],
    ) -> f64 {
        self.advance(now);
        if needs.is_empty() {
            // Starting from 0 again keeps the precision of a long run.
            self.served = if self.plain.len() == 0 { 0.0 } else { self.served };
            self.plain.add(self.served + seconds * cpu, job);
            self.steps += f64::from(matches!(job, Job::Step(_)));
        } else {
            needs.iter().for_each(|(index, _)| self.users[*index] += 1.0);
            self.mixed.push(Mixed { job, left: seconds, cpu, needs: needs.to_vec(), pace: 0.0 });
        }
        self.reshare()
    }

    /// Takes off the job whose end is due.
    pub fn finish(&mut self, now: f64) -> (Option<Job>, f64) {
        self.advance(now);
        let plain: f64 = (self.plain.first() - self.served) / (self.share * self.node.speed);
        let left = self.mixed.iter().map(|mixed| mixed.left / mixed.pace).enumerate();
        let job: Option<Job> = match left.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, left)) if left < plain => {
                let mixed: Mixed = self.mixed.swap_remove(index);
                mixed.needs.iter().for_each(|(index, _)| self.users[*index] -= 1.0);
                Some(mixed.job)
            }
            _ => self.plain.take(),
        };
        self.steps -= f64::from(matches!(job, Some(Job::Step(_))));
        (job, self.reshare())
    }

    /// Looks up what other programs do from now on.
    pub fn update_other_load(&mut self, now: f64) -> f64 {
        self.advance(now);
        self.programs = self.node.programs.at(now);
        self.taken = self.node.taken.at(now);
        self.reshare()
    }

    pub fn meters(&mut self, now: f64) -> Meters {
        self.advance(now);
        self.meters
    }
}
