//! Runs scenarios for the tests.
#![allow(dead_code, reason = "each test program uses a part")]

use std::path::PathBuf;

use clap::Parser;
use paceline_simulate::results::Record;
use paceline_simulate::{Analysis, Pairing, Scenario, Summary, command};

pub fn example_path(name: &str) -> PathBuf {
    format!("{}/../../examples/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR")).into()
}

pub fn example(name: &str) -> String {
    std::fs::read_to_string(example_path(name)).unwrap()
}

fn run(text: &str, sink: &mut dyn FnMut(&Record) -> anyhow::Result<()>) {
    let scenario = Scenario::from_text(text).unwrap();
    let pairing = Pairing::new(scenario.forecast, scenario.policy);
    scenario.each_seed().for_each(|seed| scenario.run(&pairing, seed, sink).unwrap());
}

pub fn records(text: &str) -> Vec<Record> {
    let mut records = Vec::new();
    run(text, &mut |record| {
        records.push(record.clone());
        Ok(())
    });
    records
}

pub fn summary(text: &str) -> Summary {
    let mut analysis = Analysis::new(None);
    run(text, &mut |record| analysis.add(record));
    analysis.summary().unwrap()
}

#[track_caller]
pub fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} is not {expected}");
}

/// What `paceline simulate` prints for these arguments, or its error.
pub fn simulate(arguments: &[&str]) -> anyhow::Result<String> {
    #[derive(Parser)]
    struct Program {
        #[command(flatten)]
        arguments: command::Args,
    }
    let words = ["simulate"].iter().chain(arguments);
    let program = Program::try_parse_from(words)?;
    let mut out = Vec::new();
    command::run(program.arguments, &mut out)?;
    Ok(String::from_utf8(out).unwrap())
}

/// What the user is told of a failure.
#[track_caller]
pub fn refusal(result: anyhow::Result<String>) -> String {
    format!("{:#}", result.unwrap_err())
}

/// Replaces a few words of a text by awkward ones, or drops them.
pub fn mutated(text: &str, edits: &[(usize, usize)]) -> String {
    const AWKWARD: [&str; 12] =
        ["", "0", "-1", "1e9", "1e-9", "inf", "nan", "99999999999", "\"a\"", "[]", "{}", "\u{1b}é"];
    let mut words: Vec<&str> = text.split_inclusive([' ', '\n', ',', ':', '[', ']', '}']).collect();
    let mut ends: Vec<&str> = vec![""; words.len()];
    let numbers: Vec<usize> = (0..words.len())
        .filter(|at| words[*at].starts_with(|it: char| it.is_ascii_digit()))
        .collect();
    for (place, choice) in edits {
        // Most edits hit a number, because those often leave a text that still parses.
        let at =
            if place % 4 == 0 { place / 4 % words.len() } else { numbers[place % numbers.len()] };
        ends[at] = words[at].get(words[at].len().saturating_sub(1)..).unwrap_or("");
        words[at] = AWKWARD[choice % AWKWARD.len()];
    }
    words.iter().zip(ends).flat_map(|(word, end)| [*word, end]).collect()
}
