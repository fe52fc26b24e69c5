//! Each pacing model against the same federation without Paceline, interleaved in one run.
//!
//! Words after `--` choose RTIs, workloads and models, and `rounds=N` how often each is run.

mod plot;
mod row;
mod workloads;

use anyhow::{Context, Result, ensure};
use paceline_daemon::cpus::Cpus;
use paceline_testbed::{Account, Choice, Compiler, Examples, Host, Member, Stage, Vendor};

use row::{Row, print};
use workloads::Workload;

const PACELINE: &str = env!("CARGO_BIN_EXE_paceline");
const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));

/// `auto` for an ordinary user with no cgroup.
const UNPRIVILEGED: &str = "no-rights";
const ARMS: [&str; 5] = ["auto", UNPRIVILEGED, "arma", "naive", "fixed"];

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    let arms: Vec<&str> = [vec!["plain"], choice.among(ARMS, |arm| arm)].concat();
    for vendor in
        choice.among(Vendor::MEASURED, |it| it.name()).into_iter().filter(|it| it.is_installed())
    {
        let title: &str = vendor.name();
        println!("\n### {title}\n");
        println!(
            "| Workload | Pacing | Time, s | Ideal time, s | Ideal ÷ time | Speed-up | Rollbacks | Lowest efficiency | Peak memory, MiB |\n|{}",
            "---|".repeat(9)
        );
        let stages: [Stage; 2] = [Stage::new(PACELINE)?, Stage::unprivileged(PACELINE)?];
        let mut rows: Vec<Row> = Vec::new();
        for workload in choice.among(workloads::all(), |workload| &workload.name) {
            let compared = |arm: &&str| {
                workloads::HEADLINE.contains(&&*workload.name)
                    || !["naive", "fixed", UNPRIVILEGED].contains(arm)
            };
            let arms: Vec<&str> = arms.iter().copied().filter(compared).collect();
            // CERTI has no flushQueueRequest.
            if vendor != Vendor::Certi || workload.example == "vehicles" {
                rows.extend(
                    measure(&stages, vendor, &workload, &arms, choice.rounds(3))?
                        .into_iter()
                        .inspect(print),
                );
            }
        }
        let path = format!("{}/pacing-{title}.svg", COMPILER.0);
        std::fs::write(&path, plot::draw(title, &rows)?)?;
        println!("\nPlotted in {path}");
    }
    Ok(())
}

fn measure(
    stages: &[Stage; 2],
    vendor: Vendor,
    workload: &Workload,
    arms: &[&'static str],
    rounds: usize,
) -> Result<Vec<Row>> {
    let cpus: Option<Cpus> = Cpus::of(Cpus::allowed(0)?.iter().take(workload.cores))
        .filter(|cpus| cpus.count() == workload.cores);
    let cpus: Cpus =
        cpus.with_context(|| format!("{} needs {} CPUs", workload.name, workload.cores))?;
    let cancel: &str = if vendor == Vendor::OpenRti && workload.example == "game_servers" {
        "--cancel message"
    } else {
        ""
    };
    let run = |arm: &str| -> Result<Vec<Account>> {
        let (stage, flags): (&Stage, &[&str]) = if arm == UNPRIVILEGED {
            (&stages[1], &["--shares", "shim"])
        } else {
            (&stages[0], &["--pace", arm])
        };
        let mut examples = Examples::new(COMPILER, stage, vendor, workload.example)?;
        examples.confine(&cpus)?;
        let host: Option<Host> = (arm != "plain")
            .then(|| stage.host("a", &[], &[flags, &["--cpus", &cpus.to_string()]].concat()))
            .transpose()?;
        let members: Vec<Member> = workload
            .members
            .iter()
            .map(|own| (host.as_ref().map(|host| (host, &[][..])), own.as_str()))
            .collect();
        Account::of_all(examples.start(&format!("{} {cancel}", workload.common), &members)?)
    };

    let mut rows: Vec<Row> = arms
        .iter()
        .map(|arm| Row { workload: workload.name.clone(), arm, ..Row::default() })
        .collect();
    for round in 0..rounds {
        let mut runs: Vec<Vec<Account>> = vec![Vec::new(); arms.len()];
        // Each round starts with another model, so that none always follows the same one.
        for index in (0..arms.len()).map(|turn| (turn + round) % arms.len()) {
            runs[index] = run(arms[index])?;
        }
        for (row, accounts) in rows.iter_mut().zip(&runs) {
            ensure!(
                Account::checksums(accounts) == Account::checksums(&runs[0]),
                "{} changed the results of {}",
                row.arm,
                row.workload
            );
            row.add(accounts, Account::wall(&runs[0]), workload.cores);
        }
    }
    Ok(rows)
}
