//! Each pacing model against the same federation without Paceline, interleaved in one run.
//!
//! Words after `--` choose RTIs, workloads and models, and `rounds=N` how often each is run.

mod plot;
mod workloads;

use anyhow::{Context, Result, ensure};
use paceline_daemon::cpus::Cpus;
use paceline_testbed::{Account, Choice, Examples, Host, Member, Sample, Stage, Vendor, Workshop};

use workloads::Workload;

const PACELINE: &str = env!("CARGO_BIN_EXE_paceline");
const WORKSHOP: Workshop = Workshop(env!("CARGO_TARGET_TMPDIR"));

/// `auto` for an ordinary user with no cgroup.
const UNPRIVILEGED: &str = "no-rights";
const ARMS: [&str; 5] = ["auto", UNPRIVILEGED, "arma", "naive", "fixed"];

/// One model on one workload.
#[derive(Default)]
struct Row {
    workload: String,
    arm: &'static str,
    seconds: Sample,
    limit: Sample,
    of_limit: Sample,
    speed_up: Sample,
    rollbacks: Sample,
    efficiency: Sample,
    mebibytes: Sample,
}

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    let arms: Vec<&str> = [vec!["plain"], choice.among(ARMS, |arm| arm)].concat();
    for vendor in
        choice.among(Vendor::MEASURED, |it| it.name()).into_iter().filter(|it| it.is_installed())
    {
        let title: &str = vendor.name();
        println!("\n### {title}\n");
        println!(
            "| Workload | Model | Seconds | Limit | Of the limit | Speed-up | Rollbacks | Efficiency | Peak MiB |\n|{}",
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
        let path = format!("{}/pacing-{title}.svg", WORKSHOP.0);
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
        let mut examples = Examples::new(WORKSHOP, stage, vendor, workload.example)?;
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

impl Row {
    fn add(&mut self, accounts: &[Account], plain_seconds: f64, cores: usize) {
        let all = |key: &'static str| accounts.iter().map(move |account| account.number(key));
        let seconds: f64 = Account::wall(accounts);
        let limit: f64 =
            all("useful_cpu").fold(all("useful_cpu").sum::<f64>() / cores as f64, f64::max);
        self.seconds.add(seconds);
        self.limit.add(limit);
        self.of_limit.add(limit / seconds);
        self.speed_up.add(plain_seconds / seconds);
        // A time-stepped federate reports neither of these two.
        self.rollbacks.add(all("rollbacks").sum::<f64>().max(0.0));
        self.efficiency.add(all("efficiency").fold(1.0, f64::min));
        self.mebibytes.add(all("peak_kib").fold(0.0, f64::max) / 1024.0);
    }
}

fn print(row: &Row) {
    let Row { workload, arm, speed_up, .. } = row;
    let [seconds, limit, of_limit, rollbacks, efficiency, mebibytes] =
        [&row.seconds, &row.limit, &row.of_limit, &row.rollbacks, &row.efficiency, &row.mebibytes]
            .map(Sample::median);
    println!(
        "| {workload} | {arm} | {seconds:.2} | {limit:.2} | {:.0}% | {speed_up} | {rollbacks:.0} | {efficiency:.3} | {mebibytes:.1} |",
        100.0 * of_limit
    );
}
