//! Cuts a history into runs, and keeps the latest.
//!
//! A run is one federation, for as long as some member carries on from sample to sample.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Result, ensure};
use paceline_history::{Event, Federate, Record, Sample};

use super::run::Run;
use super::series::usable;

const MOST_DRAWN: usize = 6;
const MOST_LISTED: usize = 200;
const MOST_AT_ONCE: usize = 256;
const MOST_PENDING: usize = 4096;

/// A federation may be missing for this many seconds, while its host's controller is silent.
const GRACE: f64 = 60.0;

/// One line about a run.
pub struct Listing {
    pub federation: String,
    pub start: f64,
    pub end: f64,
    pub members: usize,
    pub moves: u64,
    pub stalls: u64,
}

#[derive(Default)]
pub struct Digest {
    /// The runs that ended last, the newest first.
    pub drawn: Vec<Run>,
    /// More of them, in the same order.
    pub listed: VecDeque<Listing>,
    pub runs: u64,
    /// Decisions about federations that were in no sample near them.
    pub strays: u64,
    /// Whether the start of the history was left out.
    cut: bool,
    open: BTreeMap<String, Run>,
    /// An event may come just before the first sample of its run.
    pending: Vec<Event>,
}

impl Digest {
    pub fn new(cut: bool) -> Self {
        Self { cut, ..Self::default() }
    }

    pub fn add(&mut self, record: Record) -> Result<()> {
        match record {
            Record::Sample(sample) if usable(sample.at).is_some() => self.sample(&sample)?,
            Record::Sample(_) => {}
            Record::Event(event) => self.pending.push(event),
        }
        if self.pending.len() >= MOST_PENDING {
            self.deliver();
        }
        Ok(())
    }

    fn sample(&mut self, sample: &Sample) -> Result<()> {
        let mut federations: BTreeMap<&str, Vec<&Federate>> = BTreeMap::new();
        for federate in &sample.federates {
            federations.entry(&federate.federation).or_default().push(federate);
        }
        ensure!(
            federations.len() <= MOST_AT_ONCE,
            "over {MOST_AT_ONCE} federations ran at once; choose one with --federation"
        );
        let crowded = self.open.len() > MOST_AT_ONCE;
        let is_over = |run: &Run| match federations.get(&*run.federation) {
            // The clock was set back.
            _ if sample.at < run.end - GRACE => true,
            Some(federates) => !run.goes_on_in(federates),
            None => crowded || sample.at > run.end + GRACE,
        };
        let over: Vec<String> =
            self.open.values().filter(|run| is_over(run)).map(|it| it.federation.clone()).collect();
        over.iter().for_each(|name| self.close(name, federations.contains_key(&**name)));
        for (name, federates) in federations {
            let begin = || Run::new(name, sample.at, self.cut);
            self.open.entry(name.to_owned()).or_insert_with(begin).add(sample, &federates);
        }
        self.cut = false;
        self.deliver();
        Ok(())
    }

    fn deliver(&mut self) {
        for event in self.pending.drain(..) {
            match self.open.get_mut(&event.federation) {
                Some(run) => run.moves.add(event),
                None => self.strays += 1,
            }
        }
    }

    /// `succeeded` says that a new run of the same name begins, which may own pending events.
    fn close(&mut self, name: &str, succeeded: bool) {
        let Some(mut run) = self.open.remove(name) else { return };
        let until: f64 = if succeeded { run.end } else { f64::INFINITY };
        let own = self.pending.extract_if(.., |it| it.federation == name && it.at <= until);
        own.for_each(|event| run.moves.add(event));
        run.finish();
        self.runs += 1;
        let listing = Listing {
            federation: run.federation.clone(),
            start: run.start,
            end: run.end,
            members: run.members.len(),
            moves: run.moves.moved,
            stalls: run.stalls.count,
        };
        self.listed.insert(self.listed.partition_point(|it| it.end > run.end), listing);
        self.listed.truncate(MOST_LISTED);
        self.drawn.insert(self.drawn.partition_point(|it| it.end > run.end), run);
        self.drawn.truncate(MOST_DRAWN);
    }

    pub fn finish(&mut self) {
        self.deliver();
        while let Some(name) = self.open.keys().next_back().cloned() {
            self.close(&name, false);
        }
    }
}
