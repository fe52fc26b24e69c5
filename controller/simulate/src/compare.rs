//! Runs a scenario with many pairings, on all cores.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use paceline_decide::Balance;
use serde::Serialize;

use crate::progress::Position;
use crate::results::Record;
use crate::{Bound, Estimate, Pairing, Scenario};

/// What `--compare` finds. Its field names are the keys of `--json`, and its figures means over seeds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Comparison {
    /// See [`Bound::divided`].
    pub bound_seconds: f64,
    /// See [`Bound::one_core_each`].
    pub one_core_bound_seconds: f64,
    /// How many runs each pairing had.
    pub seeds: u32,
    /// In the order of the pairings.
    pub runs: Vec<Outcome>,
}

/// The runs of one pairing.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Outcome {
    /// The forecaster's name.
    pub forecast: &'static str,
    /// The policy's.
    pub policy: &'static str,
    /// When the last federation finished.
    pub seconds: f64,
    /// How many moves federates made, to the nearest whole one.
    pub migrations: u64,
    /// Half the width of the 95% confidence interval of `seconds`.
    pub seconds_margin: Option<f64>,
    /// The same for `migrations`.
    pub migrations_margin: Option<f64>,
}

impl Scenario {
    /// When the last federation finishes under a policy, with the scenario's forecaster and seeds.
    pub fn seconds(&self, policy: Balance) -> Result<f64> {
        Ok(self.compare(&[Pairing::new(self.forecast, policy)], &|| ())?.runs[0].seconds)
    }

    /// Runs each pairing with each seed, and calls `progress` after every run.
    pub fn compare(
        &self,
        pairings: &[Pairing],
        progress: &(dyn Fn() + Sync),
    ) -> Result<Comparison> {
        self.compare_watched(pairings, &|_, _| (), &|_| progress())
    }

    /// The same, and tells how far each run has come and when it has ended, by its number.
    pub(crate) fn compare_watched(
        &self,
        pairings: &[Pairing],
        watch: &(dyn Fn(usize, Position) + Sync),
        ended: &(dyn Fn(usize) + Sync),
    ) -> Result<Comparison> {
        ensure!(
            !self.federations.is_empty(),
            "policies move federates, and the scenario has no [[federation]]; \
             to compare agents, run it once with each"
        );
        let seeds: Vec<u64> = self.each_seed().collect();
        let done: Vec<OnceLock<[f64; 2]>> = vec![OnceLock::new(); pairings.len() * seeds.len()];
        let next = AtomicUsize::new(0);
        let work = || loop {
            let job: usize = next.fetch_add(1, Ordering::Relaxed);
            let Some(slot) = done.get(job) else { return anyhow::Ok(()) };
            let figures: [f64; 2] = self
                .finish(&pairings[job / seeds.len()], seeds[job % seeds.len()], &|at| {
                    watch(job, at)
                })
                .inspect_err(|_| next.store(done.len(), Ordering::Relaxed))?;
            slot.get_or_init(|| figures);
            ended(job);
        };
        let threads: usize = std::thread::available_parallelism().map_or(1, usize::from);
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads.min(done.len())).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|it| {
                it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })?;

        let outcome = |(pairing, runs): (&Pairing, &[OnceLock<[f64; 2]>])| {
            let estimate =
                |figure: usize| Estimate::of(runs.iter().filter_map(|it| Some(it.get()?[figure])));
            let seconds: Estimate = estimate(0)?;
            let moves: Estimate = estimate(1)?;
            Some(Outcome {
                forecast: pairing.forecast_name(),
                policy: pairing.policy_name(),
                seconds: seconds.mean,
                migrations: moves.mean.round() as u64,
                seconds_margin: seconds.margin,
                migrations_margin: moves.margin,
            })
        };
        let runs = pairings.iter().zip(done.chunks(seeds.len().max(1))).map(outcome);
        let bounds: Vec<Bound> = seeds.iter().map(|seed| self.bound(*seed)).collect();
        let mean = |of: fn(&Bound) -> f64| bounds.iter().map(of).sum::<f64>() / bounds.len() as f64;
        Ok(Comparison {
            bound_seconds: mean(|bound| bound.divided),
            one_core_bound_seconds: mean(|bound| bound.one_core_each),
            seeds: self.seeds,
            runs: runs
                .collect::<Option<_>>()
                .filter(|_| self.seeds > 0)
                .context("there is no seed")?,
        })
    }

    /// The finishing time and the moves of one run.
    fn finish(&self, pairing: &Pairing, seed: u64, watch: &dyn Fn(Position)) -> Result<[f64; 2]> {
        let [mut seconds, mut moves]: [f64; 2] = [0.0; 2];
        let mut note = |record: &Record| {
            match record {
                Record::Step { at, .. } => seconds = *at,
                Record::Move { .. } => moves += 1.0,
                _ => {}
            }
            Ok(())
        };
        self.run_watched(pairing, seed, &mut note, watch)?;
        Ok([seconds, moves])
    }
}
