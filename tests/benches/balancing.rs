//! Balancing on two real hosts of one CPU each, beside the best fixed placement and beside what the
//! simulator predicts from the history of the run without balancing.
//!
//! Words after `--` choose RTIs, and `rounds=N` how often each is run.

use anyhow::{Context, Result, ensure};
use paceline_daemon::client;
use paceline_daemon::cpus::Cpus;
use paceline_simulate::{Balance, Scenario, WhatIf};
use paceline_testbed::{Account, Choice, Compiler, Examples, Host, Member, Sample, Stage, Vendor};

const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));
const STEPS: u32 = 500;

/// The work of each member, and its host in the placement that divides the work exactly.
const MEMBERS: [(&str, usize); 6] = [
    ("--work 12000", 0),
    ("--work 8000", 1),
    ("--work 6000", 1),
    ("--work 4000", 0),
    ("--work 4000", 1),
    ("--work 2000", 0),
];

struct Run {
    accounts: Vec<Account>,
    moves: usize,
    scenario: String,
}

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    println!(
        "| RTI | No balancing, s | Best fixed placement, s | `auto`, s | Moves by `auto` | `auto` ÷ best fixed | Predicted ÷ real time, no balancing | Predicted ÷ real time, `auto` | Moves from a balanced start |\n|{}",
        "---|".repeat(9)
    );
    for vendor in choice.among(Vendor::MEASURED, |vendor| vendor.name()) {
        if !vendor.is_installed() {
            continue;
        }
        let mut columns: [Sample; 8] = Default::default();
        for _ in 0..choice.rounds(3) {
            let runs: [Run; 4] = [
                run(vendor, "off", false)?,
                run(vendor, "off", true)?,
                run(vendor, "auto", false)?,
                run(vendor, "auto", true)?,
            ];
            let checksums = runs.each_ref().map(|run| Account::checksums(&run.accounts));
            ensure!(checksums.iter().all(|it| *it == checksums[0]), "the results differ");
            let [off, best, auto, _] = runs.each_ref().map(|run| Account::wall(&run.accounts));
            let scenario = Scenario::from_text(&runs[0].scenario)?;
            let figures: [f64; 8] = [
                off,
                best,
                auto,
                runs[2].moves as f64,
                auto / best,
                scenario.seconds(Balance::Off)? / off,
                scenario.seconds(Balance::Auto)? / auto,
                runs[3].moves as f64,
            ];
            columns.iter_mut().zip(figures).for_each(|(column, figure)| column.add(figure));
        }
        let [off, best, auto, moves, ratios @ .., needless] = &columns;
        let [off, best, auto] = [off, best, auto].map(Sample::median);
        let ratios: String = ratios.each_ref().map(Sample::to_string).join(" | ");
        println!(
            "| {} | {off:.1} | {best:.1} | {auto:.1} | {moves:.0} | {ratios} | {needless:.0} |",
            vendor.name()
        );
    }
    Ok(())
}

fn run(vendor: Vendor, policy: &str, placed: bool) -> Result<Run> {
    let stage = Stage::new(env!("CARGO_BIN_EXE_paceline"))?;
    let examples = Examples::new(COMPILER, &stage, vendor, "vehicles")?;
    let start = |index: usize, peers: &[&Host]| {
        let cpu = Cpus::allowed(0)?.iter().nth(index).context("it needs two CPUs")?.to_string();
        stage.host(
            ["a", "b"][index],
            peers,
            &["--cpus", &cpu, "--cycle", "0.25", "--balance", policy],
        )
    };
    let a: Host = start(0, &[])?;
    let hosts: [&Host; 2] = [&a, &start(1, &[&a])?];
    let members: [Member; 6] = MEMBERS.map(|(work, host)| {
        (Some((hosts[if placed { host } else { 0 }], &["--migrate", "auto"][..])), work)
    });
    let accounts: Vec<Account> =
        Account::of_all(examples.start(&format!("--steps {STEPS}"), &members)?)?;
    let scenario: String =
        WhatIf { federation: None, steps: Some(STEPS) }.scenario(a.dir.path())?;
    Ok(Run { accounts, moves: client::news(&a.dir)?.1.len(), scenario })
}
