//! One run of a scenario, as a discrete-event simulation.

mod agenda;
mod agents;
mod controllers;
mod federations;
mod network;
mod processor;
mod tasks;

use anyhow::{Result, bail};

use self::agenda::{Agenda, Alarms, Pool};
use self::controllers::Controllers;
use self::federations::{Barrier, Member};
use self::network::{Message, Wire};
use self::processor::{Job, Processor};
use self::tasks::{Site, Task};
use crate::Pairing;
use crate::progress::Position;
use crate::results::{Fate, Record, rounded};
use crate::scenario::{LONGEST, Node, Scenario};

/// With more tasks or messages than this under way, the work comes faster than it can ever be done.
const MOST_UNDER_WAY: usize = 1_000_000;

/// A run tells its position once a cycle, or after this many events if that is sooner.
const EVENTS_A_POSITION: u32 = 4096;

enum Event {
    Arrive {
        node: usize,
        phase: usize,
    },
    /// What other programs do on this node changes.
    OtherLoad(usize),
    /// This message comes off a line.
    Reach(usize),
    /// This federation may advance.
    Grant(usize),
    /// This guest's calls have been answered.
    Request(usize),
    /// This federate's destination is ready.
    Prepared(usize),
    /// The fixed part of a pause is over.
    Packed {
        federate: usize,
        to: usize,
    },
    Cycle,
    Report,
    /// A moment up to which use is recorded as well.
    Mark,
}

struct Engine<'a> {
    scenario: &'a Scenario,
    now: f64,
    agenda: Agenda<Event>,
    alarms: Alarms,
    processors: Vec<Processor<'a>>,
    sites: Vec<Site>,
    /// The memory that federates hold on each node.
    held: Vec<f64>,
    wires: Vec<Wire>,
    tasks: Pool<Task>,
    messages: Pool<Message>,
    members: Vec<Member<'a>>,
    barriers: Vec<Barrier>,
    /// How many federations have steps left.
    unfinished: usize,
    /// How many steps all federates together have finished.
    stepped: u64,
    controllers: Option<Controllers>,
    /// When use was last recorded, and the busy seconds of each node and then each line by then.
    reported: (f64, Vec<f64>),
    /// What the present event has yielded.
    records: Vec<Record>,
}

impl Scenario {
    /// Runs once, and hands over each result as it comes about. An error from `sink` ends the run.
    pub fn run(
        &self,
        pairing: &Pairing,
        seed: u64,
        sink: &mut dyn FnMut(&Record) -> Result<()>,
    ) -> Result<()> {
        self.run_watched(pairing, seed, sink, &|_| ())
    }

    /// The same, and tells `watch` now and then how far it has come.
    pub(crate) fn run_watched(
        &self,
        pairing: &Pairing,
        seed: u64,
        sink: &mut dyn FnMut(&Record) -> Result<()>,
        watch: &dyn Fn(Position),
    ) -> Result<()> {
        sink(&Record::Run(self.heading(pairing, seed)))?;
        let mut engine = Engine::new(self, pairing, seed);
        let steps: f64 =
            self.federations.iter().map(|it| f64::from(it.steps) * it.members.len() as f64).sum();
        let mut reported_at = 0.0;
        let mut unreported = 0;
        while engine.next() {
            unreported += 1;
            if unreported == EVENTS_A_POSITION || engine.now >= reported_at + self.cycle {
                reported_at = engine.now;
                unreported = 0;
                // A scenario with no steps or no end gives NaN or infinity there, which `min` ignores.
                let done = (engine.stepped as f64 / steps).min(engine.now / self.end).min(1.0);
                watch(Position { now: engine.now, done });
            }
            if engine.now > LONGEST {
                bail!(
                    "the federations do not finish within {LONGEST:e} seconds; lower their costs"
                );
            } else if engine.tasks.len().max(engine.messages.len()) > MOST_UNDER_WAY {
                bail!(
                    "after {:.0} seconds, over {MOST_UNDER_WAY} tasks or messages are under way; \
                     the cluster cannot keep up, so lower the load",
                    engine.now
                );
            }
            engine.records.drain(..).try_for_each(|record| sink(&record))?;
        }
        engine.now = engine.now.max(self.end);
        engine.report();
        engine.records.iter().try_for_each(&mut *sink)?;
        engine
            .tasks
            .iter()
            .try_for_each(|task| sink(&task.record(engine.now, Fate::Unfinished)))?;
        sink(&Record::End { at: rounded(engine.now) })
    }
}

impl<'a> Engine<'a> {
    fn new(scenario: &'a Scenario, pairing: &Pairing, seed: u64) -> Self {
        let nodes: &[Node] = &scenario.nodes;
        let mut engine = Self {
            scenario,
            now: 0.0,
            agenda: Agenda::new(),
            alarms: Alarms::new(nodes.len()),
            processors: nodes.iter().map(Processor::new).collect(),
            sites: nodes.iter().enumerate().map(|(index, it)| Site::new(it, index, seed)).collect(),
            held: vec![0.0; nodes.len()],
            wires: scenario.lines.iter().map(Wire::new).collect(),
            tasks: Pool::new(),
            messages: Pool::new(),
            members: (0..scenario.federates.len())
                .map(|it| Member::new(scenario, it, seed))
                .collect(),
            barriers: vec![Barrier::default(); scenario.federations.len()],
            unfinished: scenario.federations.len(),
            stepped: 0,
            controllers: Controllers::new(scenario, pairing, seed),
            reported: (0.0, vec![0.0; nodes.len() + scenario.lines.len()]),
            records: Vec::new(),
        };
        for (index, federation) in scenario.federations.iter().enumerate() {
            engine.agenda.add(federation.start, Event::Grant(index));
        }
        for node in 0..nodes.len() {
            engine.update_other_load(node);
            engine.plan_phase(node, 0);
        }
        engine.agenda.add(scenario.cycle, Event::Cycle);
        engine.agenda.add(scenario.report, Event::Report);
        engine.agenda.add(scenario.warm_up, Event::Mark);
        engine
    }

    /// Handles the next event, unless the run is over.
    fn next(&mut self) -> bool {
        let (alarm, node): (f64, usize) = self.alarms.first();
        let at: f64 = alarm.min(self.agenda.first());
        if self.unfinished == 0 && at >= self.scenario.end {
            return false;
        }
        self.now = at;
        if at == alarm {
            let (job, next): (Option<Job>, f64) = self.processors[node].finish(at);
            self.alarms.set(node, next);
            job.into_iter().for_each(|job| self.finish(job));
        } else if let Some(event) = self.agenda.take() {
            self.act(event);
        }
        true
    }

    fn act(&mut self, event: Event) {
        match event {
            Event::Arrive { node, phase } => self.arrive(node, phase),
            Event::OtherLoad(node) => self.update_other_load(node),
            Event::Reach(message) => self.reach(message),
            Event::Grant(federation) => self.grant(federation),
            Event::Request(federate) => self.request(federate),
            Event::Prepared(federate) => self.prepared(federate),
            Event::Packed { federate, to } => self.ship(federate, to),
            Event::Cycle => self.cycle(),
            Event::Mark => self.report(),
            Event::Report => {
                self.report();
                self.agenda.add(self.now + self.scenario.report, Event::Report);
            }
        }
    }

    fn start(&mut self, node: usize, job: Job, work: f64) {
        self.alarms.set(node, self.processors[node].start(self.now, job, work, 1.0, &[]));
    }

    fn finish(&mut self, job: Job) {
        match job {
            Job::Step(federate) => self.computed(federate),
            Job::Callbacks(federate) => self.begin_step(federate),
            Job::Calls(federate) => self.await_answers(federate),
            Job::Task(task) => self.end_stretch(task),
            Job::Send(message) => self.transmit(message),
            Job::Receive(message) => self.receive(message),
        }
    }

    fn update_other_load(&mut self, node: usize) {
        self.alarms.set(node, self.processors[node].update_other_load(self.now));
        let Node { programs, taken, .. } = &self.scenario.nodes[node];
        let changes = programs.after(self.now).into_iter().chain(taken.after(self.now));
        if let Some(at) = changes.reduce(f64::min) {
            self.agenda.add(at, Event::OtherLoad(node));
        }
    }

    /// Records the use of nodes and lines since the last time.
    fn report(&mut self) {
        let since: f64 = self.reported.0;
        let now: f64 = self.now;
        if rounded(now) == rounded(since) {
            return;
        }
        let cores = self.processors.iter_mut().zip(&self.scenario.nodes);
        let nodes = cores.map(|(processor, node)| processor.meters(now).busy / node.cores);
        let busy: Vec<f64> = nodes.chain(self.wires.iter().map(|wire| wire.busy(now))).collect();
        let part =
            |(busy, before): (&f64, &f64)| rounded(((busy - before) / (now - since)).max(0.0));
        let mut nodes: Vec<f64> = busy.iter().zip(&self.reported.1).map(part).collect();
        let lines: Vec<f64> = nodes.split_off(self.scenario.nodes.len());
        self.records.push(Record::Use { from: rounded(since), to: rounded(now), nodes, lines });
        self.reported = (now, busy);
    }
}
