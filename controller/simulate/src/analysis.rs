//! Statistics from records, whether they come from a run or from a file. It keeps only totals.

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;

use crate::estimate::{Estimate, Tally};
use crate::results::{Fate, Heading, Record};

/// What the runs of one scenario show. Its field names are the keys of `--json`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Summary {
    /// The forecaster's name.
    pub forecast: String,
    /// The policy's.
    pub policy: String,
    /// How many whole runs there were.
    pub seeds: u32,
    /// How many more were cut short, and left out.
    pub cut_short: u32,
    /// The seconds left out of the figures for tasks, nodes and lines.
    pub warm_up: f64,
    /// When the last federation finished.
    pub seconds: Option<Estimate>,
    /// How many moves federates made.
    pub migrations: Option<Estimate>,
    /// The mean pause of a move.
    pub pause_seconds: Option<Estimate>,
    /// Each federation.
    pub federations: Vec<Finish>,
    /// Each task type.
    pub tasks: Vec<Tasks>,
    /// Each node's cores.
    pub nodes: Vec<Use>,
    /// Each line.
    pub lines: Vec<Use>,
}

/// One federation.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finish {
    /// Its name.
    pub name: String,
    /// When it finished.
    pub seconds: Option<Estimate>,
}

/// The tasks of one type that arrived after the warm-up.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tasks {
    /// The type's name.
    pub name: String,
    /// How many ran to their end.
    pub done: Option<Estimate>,
    /// How many found no node with their resources.
    pub refused: Option<Estimate>,
    /// How many were still there at the end.
    pub unfinished: Option<Estimate>,
    /// From arrival to end, for those that are done.
    pub response_seconds: Option<Estimate>,
    /// The part that missed its deadline, of those for which that is known.
    pub missed: Option<Estimate>,
    /// The part of those that are done that ran away from their origin.
    pub moved: Option<Estimate>,
}

/// One node or line.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Use {
    /// Its name.
    pub name: String,
    /// Its organisation's.
    pub organisation: String,
    /// The part of its capacity that was used.
    pub busy: Option<Estimate>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    /// By [`Fate`].
    fates: [f64; 3],
    response: f64,
    met: f64,
    missed: f64,
    moved: f64,
}

/// The totals of the run that is being read.
#[derive(Default)]
struct Totals {
    tasks: Vec<Counts>,
    finishes: Vec<f64>,
    /// For nodes and then lines.
    busy: Vec<f64>,
    measured: f64,
    moves: f64,
    paused: f64,
}

impl Totals {
    /// The run's figures, in the order in which [`Analysis::summary`] takes them.
    fn figures(&self) -> Vec<f64> {
        let last: f64 = self.finishes.iter().copied().fold(f64::NAN, f64::max);
        let moves: f64 = if self.finishes.is_empty() { f64::NAN } else { self.moves };
        let mut figures: Vec<f64> = vec![last, moves, self.paused / moves];
        figures.extend(&self.finishes);
        for Counts { fates, response, met, missed, moved } in &self.tasks {
            figures.extend(fates);
            figures.extend([response / fates[0], missed / (met + missed), moved / fates[0]]);
        }
        figures.extend(self.busy.iter().map(|busy| busy / self.measured));
        figures
    }
}

/// Takes the records of one or more runs of a scenario.
#[derive(Default)]
pub struct Analysis {
    warm_up: Option<f64>,
    heading: Option<Heading>,
    run: Option<Totals>,
    tallies: Vec<Tally>,
    begun: u32,
    ended: u32,
}

impl Analysis {
    /// With a warm-up other than the scenario's, if one is given.
    pub fn new(warm_up: Option<f64>) -> Self {
        Self { warm_up, ..Self::default() }
    }

    /// Takes the next record.
    pub fn add(&mut self, record: &Record) -> Result<()> {
        if let Record::Run(heading) = record {
            return self.begin(heading);
        }
        let warm_up: f64 = self.warm_up.unwrap_or_default();
        let run: &mut Totals = self.run.as_mut().context("this record belongs to no run")?;
        match *record {
            Record::Task { kind, origin, node, arrived, left, deadline, fate }
                if arrived >= warm_up =>
            {
                let counts: &mut Counts = run.tasks.get_mut(kind).context("no such task type")?;
                counts.fates[fate as usize] += 1.0;
                if fate == Fate::Done {
                    counts.response += left - arrived;
                    counts.moved += f64::from(node != origin);
                }
                match deadline {
                    Some(deadline) if left > deadline || fate == Fate::Refused => {
                        counts.missed += 1.0
                    }
                    Some(_) if fate == Fate::Done => counts.met += 1.0,
                    _ => {}
                }
            }
            Record::Use { from, to, ref nodes, ref lines } => {
                ensure!(
                    nodes.len() + lines.len() == run.busy.len(),
                    "wrong number of nodes or lines"
                );
                let seconds: f64 = (to - from.max(warm_up)).max(0.0);
                run.measured += seconds;
                let parts = run.busy.iter_mut().zip(nodes.iter().chain(lines));
                parts.for_each(|(busy, part)| *busy += part * seconds);
            }
            Record::Step { federation, at, .. } => {
                *run.finishes.get_mut(federation).context("no such federation")? = at;
            }
            Record::Move { pause, .. } => {
                run.moves += 1.0;
                run.paused += pause;
            }
            Record::End { .. } => {
                let figures: Vec<f64> = run.figures();
                self.tallies.resize(figures.len(), Tally::default());
                self.tallies.iter_mut().zip(figures).for_each(|(tally, figure)| tally.add(figure));
                self.run = None;
                self.ended += 1;
            }
            Record::Run(_) | Record::Task { .. } => {}
        }
        Ok(())
    }

    fn begin(&mut self, heading: &Heading) -> Result<()> {
        let first: &mut Heading = self.heading.get_or_insert_with(|| heading.clone());
        first.seed = heading.seed;
        ensure!(first == heading, "this run is of another scenario or policy than the first");
        self.warm_up.get_or_insert(heading.warm_up);
        self.begun += 1;
        self.run = Some(Totals {
            tasks: vec![Counts::default(); heading.tasks.len()],
            finishes: vec![f64::NAN; heading.federations.len()],
            busy: vec![0.0; heading.nodes.len() + heading.lines.len()],
            ..Totals::default()
        });
        Ok(())
    }

    /// The statistics of the whole runs so far.
    pub fn summary(&self) -> Result<Summary> {
        let Some(heading) = self.heading.as_ref().filter(|_| self.ended > 0) else {
            bail!("no run in it came to its end; run the scenario again");
        };
        let tallies = std::cell::RefCell::new(self.tallies.iter());
        let next = || tallies.borrow_mut().next().and_then(Tally::estimate);
        let tasks = |name: &String| Tasks {
            name: name.clone(),
            done: next(),
            refused: next(),
            unfinished: next(),
            response_seconds: next(),
            missed: next(),
            moved: next(),
        };
        let finish = |name: &String| Finish { name: name.clone(), seconds: next() };
        let used =
            |(name, organisation): (String, String)| Use { name, organisation, busy: next() };
        Ok(Summary {
            forecast: heading.forecast.clone(),
            policy: heading.policy.clone(),
            seeds: self.ended,
            cut_short: self.begun - self.ended,
            warm_up: self.warm_up.unwrap_or_default(),
            seconds: next(),
            migrations: next(),
            pause_seconds: next(),
            federations: heading.federations.iter().map(finish).collect(),
            tasks: heading.tasks.iter().map(tasks).collect(),
            nodes: heading.nodes.iter().cloned().map(used).collect(),
            lines: heading.lines.iter().cloned().map(used).collect(),
        })
    }
}
