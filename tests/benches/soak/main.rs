//! A long run with many moves, in which controllers are killed at random.
//!
//! Words after `--` choose RTIs, and `minutes=N` and `moves=N` its length.

mod leaks;

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use paceline_history::Federate;
use paceline_random::Rng;
use paceline_testbed::{
    Account, Choice, Compiler, Ended, Examples, Host, Member, Process, Stage, Vendor, wait_for,
};

use leaks::LeakCounter;

const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));
const FEDERATES: usize = 16;
const STEP_MS: usize = 250;

/// The first is never killed, so that growth in a controller can show.
const HOSTS: [&str; 4] = ["a", "b", "c", "d"];

/// One move in this many has a controller killed during it.
const KILL_EVERY: usize = 10;

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    let vendors: Vec<Vendor> = choice.among([Vendor::Wide, Vendor::Certi], |vendor| vendor.name());
    vendors.into_iter().filter(|vendor| vendor.is_installed()).try_for_each(|vendor| {
        soak(vendor, choice.number("minutes", 30), choice.number("moves", 1000))
    })
}

fn start_host(stage: &Stage, name: &str, peers: &[&Host]) -> Result<Host> {
    stage.host(name, peers, &["--balance", "off", "--cycle", "1", "--history-limit", "4"])
}

fn soak(vendor: Vendor, minutes: usize, moves: usize) -> Result<()> {
    let mut stage = Stage::new(env!("CARGO_BIN_EXE_paceline"))?;
    stage.environment.push(("PACELINE_CACHE", stage.path("cache").into()));
    let examples = Examples::new(COMPILER, &stage, vendor, "vehicles")?;
    let mut hosts: Vec<Host> = Vec::new();
    for name in HOSTS {
        hosts.push(start_host(&stage, name, &Vec::from_iter(&hosts))?);
    }
    let steps: usize = (minutes + 2) * 60_000 / STEP_MS;
    let common = format!("--steps {steps} --vehicles 2 --work 20");
    let carriers: [[&str; 2]; 2] = [["--migrate", "image"], ["--migrate", "callbacks"]];
    let member = |index: usize| -> Member {
        (Some((&hosts[index % HOSTS.len()], &carriers[index / HOSTS.len() % 2])), "")
    };
    std::fs::write(stage.path("hold"), "")?;
    let federates: Vec<Process> = examples.start(
        &format!("{common} --step-ms {STEP_MS} --pace-while hold"),
        &Vec::from_iter((0..FEDERATES).map(member)),
    )?;

    println!("\n### {}\n\n| Minutes | Moves | {}", vendor.name(), LeakCounter::HEADER);
    let began = Instant::now();
    let mut rng = Rng(1);
    let mut counter = LeakCounter::default();
    let mut kills: usize = 0;
    let mut failed: usize = 0;
    let mut shown: usize = 0;
    loop {
        let seen: Vec<Federate> = wait_for("all federates", || {
            federates.iter().try_for_each(|it| Ok(ensure!(!it.has_ended(), "{}", it.printed())))?;
            Ok(Some(hosts[0].status()?.federates).filter(|seen| seen.len() == FEDERATES))
        })?;
        let done: usize = seen.iter().map(|it| it.migrations as usize).sum();
        let due = Duration::from_secs(60 * minutes as u64).mul_f64(done as f64 / moves as f64);
        std::thread::sleep(due.saturating_sub(began.elapsed()));
        counter.note_cgroups(&hosts);
        if done * 5 / moves > shown {
            shown += 1;
            let minutes: f64 = began.elapsed().as_secs_f64() / 60.0;
            println!("| {minutes:.0} | {done} | {} |", counter.row(&stage, &hosts));
        }
        if done >= moves {
            break;
        }

        let federate: &Federate = &seen[rng.below(FEDERATES)];
        let others: Vec<&str> = HOSTS.into_iter().filter(|host| *host != federate.host).collect();
        let line: [&str; 4] = ["migrate", &federate.name, "--to", others[rng.below(others.len())]];
        let command = Process::start(&mut stage.paceline(Some(&hosts[0]), &line))?;
        let kill = rng.below(KILL_EVERY) == 0;
        if kill {
            std::thread::sleep(Duration::from_millis(rng.below(2 * STEP_MS) as u64));
            let victim: usize = 1 + rng.below(HOSTS.len() - 1);
            hosts.remove(victim).kill()?;
            hosts.insert(victim, start_host(&stage, HOSTS[victim], &Vec::from_iter(&hosts))?);
            kills += 1;
        }
        let Ended { status, errors, .. } = command.finish()?;
        failed += usize::from(!status.success());
        if !status.success() && !kill {
            eprint!("with no controller killed: {errors}");
        }
    }

    std::fs::remove_file(stage.path("hold"))?;
    let finish = |federates: Vec<Process>| {
        while !federates.iter().any(Process::has_ended) {
            std::thread::sleep(Duration::from_secs(1));
        }
        Account::of_all(federates)
    };
    let accounts: Vec<Account> = finish(federates)?;
    wait_for("the federates to be forgotten", || {
        Ok(counter.is_empty(&stage, &hosts).then_some(()))
    })?;
    println!("| Afterwards | | {} |", counter.row(&stage, &hosts));
    let plain =
        finish(examples.start(&format!("{common} --wait block"), &[(None, ""); FEDERATES])?)?;
    ensure!(Account::checksums(&accounts) == Account::checksums(&plain), "the checksums differ");
    println!(
        "\n{kills} controllers were killed, and {failed} `migrate` commands failed. The checksums match."
    );
    Ok(())
}
