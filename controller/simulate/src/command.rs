//! `paceline simulate`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use paceline_text::{json_document, one_of};
use serde::Serialize;

use crate::progress::Progress;
use crate::results::{self, Record, Writer};
use crate::scenario::{LONGEST, MOST_SEEDS};
use crate::{Analysis, Balance, Comparison, Model, Pairing, Scenario, Summary, WhatIf, tables};

const EXAMPLES: &str = "\
Examples:
  paceline simulate examples/scenarios/two-clusters.toml --compare
  paceline simulate mesh.toml --seeds 20 --results mesh.jsonl
  paceline simulate --analyse mesh.jsonl --warm-up 600
  paceline simulate --from-history \"$PACELINE_DIR\" > last-run.toml";

/// Runs a modelled cluster, with the forecasters and policies of the controller.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct Args {
    /// The cluster and its work
    #[arg(value_name = "SCENARIO.toml", group = "source")]
    scenario: Option<PathBuf>,
    /// Run no balancing and every forecaster with every policy, beside a lower bound
    #[arg(long, conflicts_with_all = ["results", "balance", "forecast", "warm_up"])]
    compare: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Use this policy and not the scenario's
    #[arg(long, value_name = "POLICY", value_parser = one_of(Balance::NAMED))]
    balance: Option<Balance>,
    /// Use this forecaster and not the scenario's
    #[arg(long, value_name = "MODEL", value_parser = one_of(Model::NAMED))]
    forecast: Option<Model>,
    /// Start from this seed and not the scenario's
    #[arg(long, value_name = "NUMBER")]
    seed: Option<u64>,
    /// Run this many seeds and not the scenario's number
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_SEEDS)))]
    seeds: Option<u32>,
    /// Leave this time out of the statistics, and not the scenario's
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    warm_up: Option<f64>,
    /// Write every result to this file as the runs go on
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Run nothing, and print the statistics of a file that --results wrote
    #[arg(long, alias = "analyze", value_name = "FILE", group = "source", conflicts_with_all = RUNNING)]
    analyse: Option<PathBuf>,
    /// Run nothing, and print a scenario of the last run in a controller's folder
    #[arg(long, value_name = "DIR", group = "source", conflicts_with_all = RUNNING, conflicts_with_all = ["json", "warm_up"])]
    from_history: Option<PathBuf>,
    /// With --from-history: take the last run of this federation alone
    #[arg(long, value_name = "NAME", conflicts_with_all = ["scenario", "analyse"])]
    federation: Option<String>,
}

const RUNNING: [&str; 6] = ["compare", "balance", "forecast", "seed", "seeds", "results"];

fn seconds(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|it| (0.0..=LONGEST).contains(it))
        .context("expected seconds from 0 to 1e9")
}

/// Does what the arguments ask.
pub fn run(arguments: Args, out: &mut dyn Write) -> Result<()> {
    let named = |path: &Path| path.display().to_string();
    if let Some(place) = &arguments.from_history {
        let what_if = WhatIf { federation: arguments.federation, steps: None };
        return Ok(out.write_all(what_if.scenario(place)?.as_bytes())?);
    }
    if let Some(path) = &arguments.analyse {
        let mut analysis = Analysis::new(arguments.warm_up);
        let read: Result<()> = results::read(path, &mut |record| analysis.add(record));
        let summary: Summary =
            read.and_then(|()| analysis.summary()).with_context(|| named(path))?;
        return print(out, arguments.json, &summary, tables::summary);
    }
    let path: &Path = arguments.scenario.as_deref().context("name a scenario")?;
    let mut scenario = Scenario::from_file(path).with_context(|| named(path))?;
    scenario.seed = arguments.seed.unwrap_or(scenario.seed);
    scenario.seeds = arguments.seeds.unwrap_or(scenario.seeds);
    scenario.warm_up = arguments.warm_up.unwrap_or(scenario.warm_up);
    scenario.policy = arguments.balance.unwrap_or(scenario.policy);
    scenario.forecast = arguments.forecast.unwrap_or(scenario.forecast);
    if arguments.compare {
        let pairings: Vec<Pairing> = Pairing::all();
        let compared: Result<Comparison> =
            Progress::show(pairings.len() * scenario.seeds as usize, |progress| {
                let watch = |run, at| progress.advance(run, at);
                scenario.compare_watched(&pairings, &watch, &|run| progress.finish(run))
            });
        return print(
            out,
            arguments.json,
            &compared.with_context(|| named(path))?,
            tables::comparison,
        );
    }
    let summary: Summary = simulate(&scenario, arguments.results.as_deref())?;
    print(out, arguments.json, &summary, tables::summary)
}

fn simulate(scenario: &Scenario, results: Option<&Path>) -> Result<Summary> {
    let unwritten = || format!("cannot write {}", results.unwrap_or(Path::new("")).display());
    let mut writer: Option<Writer> =
        results.map(Writer::create).transpose().with_context(unwritten)?;
    let mut analysis = Analysis::new(None);
    let mut keep = |record: &Record| {
        writer.iter_mut().try_for_each(|writer| writer.write(record)).with_context(unwritten)?;
        analysis.add(record)
    };
    let pairing = Pairing::new(scenario.forecast, scenario.policy);
    Progress::show(scenario.seeds as usize, |progress| {
        for (run, seed) in scenario.each_seed().enumerate() {
            scenario.run_watched(&pairing, seed, &mut keep, &|at| progress.advance(run, at))?;
            progress.finish(run);
        }
        anyhow::Ok(())
    })?;
    analysis.summary()
}

fn print<T: Serialize>(
    out: &mut dyn Write,
    json: bool,
    value: &T,
    text: fn(&mut dyn Write, &T) -> std::io::Result<()>,
) -> Result<()> {
    match json {
        true => Ok(writeln!(out, "{}", json_document(value)?)?),
        false => Ok(text(out, value)?),
    }
}
