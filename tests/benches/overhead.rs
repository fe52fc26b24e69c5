//! What the shim costs a federate, and what a controller costs its host.
//!
//! Words after `--` choose `shim` or `controller`, and `rounds=N` how often each is measured.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use paceline_monitor::Nanos;
use paceline_testbed::{
    Account, Choice, Compiler, Examples, Host, Member, Process, Sample, Stage, Vendor, repository,
    wait_for,
};

const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));

type Part = fn(&Stage, usize) -> Result<()>;

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    let stage = Stage::new(env!("CARGO_BIN_EXE_paceline"))?;
    let parts: [(&str, Part); 2] = [("shim", shim), ("controller", controller)];
    choice
        .among(parts, |(name, _)| name)
        .iter()
        .try_for_each(|(_, part)| part(&stage, choice.rounds(5)))
}

fn shim(stage: &Stage, rounds: usize) -> Result<()> {
    let build = |source: &str, flags: &[&str]| {
        COMPILER.federate(stage, Vendor::Wide, &repository(source), flags)
    };
    let rti: PathBuf = build("tests/federates/shim/granting_rti.cc", &["-O2", "-shared", "-fPIC"])?;
    let program: PathBuf =
        build("tests/federates/bench/calls.cc", &["-O2", &rti.to_string_lossy()])?;
    let host: Host = stage.host("a", &[], &[])?;
    let run = |preloaded: bool, arguments: [&str; 3]| -> Result<Account> {
        let mut command: Command =
            if preloaded { stage.run(Some(&host), &[], &program) } else { stage.command(&program) };
        let mut process = Process::start(command.args(arguments))?;
        // So that the controller paces it from the start.
        wait_for("it to join", || {
            Ok((host.status()?.federates.len() == usize::from(preloaded)).then_some(()))
        })?;
        drop(process.take_input());
        Account::parse(&process.finish()?.success()?)
    };
    let round_of_work: f64 = run(false, ["calls", "100", "1000000"])?.number("arithmetic") / 1e6;
    let step = format!("{:.0}", 200_000.0 / round_of_work);

    println!(
        "\n| Operation | Without the shim, ns | With it, ns | Added, ns | Added, % | Added memory, KiB | Memory growth, KiB |\n|{}",
        "---|".repeat(7)
    );
    for (title, arguments) in [
        ("An ordinary call", ["calls", "20000000", "0"]),
        ("A conservative epoch, ten million times", ["advances", "10000000", "0"]),
        ("An optimistic epoch, ten million times", ["flushes", "10000000", "0"]),
        ("A step of 200 µs", ["advances", "3000", &step]),
    ] {
        let mut columns: [Sample; 6] = Default::default();
        for _ in 0..rounds {
            let accounts: [Account; 2] = [run(false, arguments)?, run(true, arguments)?];
            let [[arithmetic, _], [bare, with], [bare_kib, late], [_, early]] =
                ["arithmetic", "calls", "late_kib", "early_kib"]
                    .map(|key| accounts.each_ref().map(|it| it.number(key)));
            let figures: [f64; 6] = [
                arithmetic + bare,
                arithmetic + with,
                with - bare,
                100.0 * (with - bare) / (arithmetic + bare),
                late - bare_kib,
                late - early,
            ];
            columns.iter_mut().zip(figures).for_each(|(column, figure)| column.add(figure));
        }
        let [bare, with, added, percent, memory, growth] = &columns;
        let percent: String = if arguments[2] == "0" { String::new() } else { percent.to_string() };
        println!(
            "| {title} | {:.1} | {:.1} | {added:.1} | {percent} | {:.0} | {:.0} |",
            bare.median(),
            with.median(),
            memory.median(),
            growth.range()[1]
        );
    }
    Ok(())
}

fn controller(stage: &Stage, rounds: usize) -> Result<()> {
    println!("\n| Federates | Controller's CPU, % of a core | Resident MiB |\n|---|---|---|");
    for count in [16, 48, 160] {
        let examples = Examples::new(COMPILER, stage, Vendor::Wide, "vehicles")?;
        let host: Host = stage.host("b", &[], &[])?;
        let members: [Member; 2] = [(Some((&host, &[])), ""); 2];
        let mut federations: Vec<Vec<Process>> = Vec::new();
        while federations.len() * members.len() < count {
            federations.push(
                examples
                    .start("--steps 1000000 --work 200 --step-ms 200 --wait block", &members)?,
            );
            let running =
                || Ok(host.status()?.federates.iter().filter(|it| it.time > Some(0.0)).count());
            wait_for("all to run", || {
                running()
                    .map(|running| (running == federations.len() * members.len()).then_some(()))
            })
            .with_context(|| {
                federations.iter().flatten().map(Process::printed).collect::<String>()
                    + &host.controller.printed()
            })?;
        }

        let pid: u32 = host.controller.pid();
        let mut percent = Sample::default();
        for _ in 0..rounds {
            let began = Instant::now();
            let before: Nanos = paceline_daemon::processes::cpu(pid as i32);
            std::thread::sleep(Duration::from_secs(2));
            percent.add(
                100.0 * (paceline_daemon::processes::cpu(pid as i32) - before).seconds()
                    / began.elapsed().as_secs_f64(),
            );
        }
        let status: String = std::fs::read_to_string(format!("/proc/{pid}/status"))?;
        let kib: f64 = status
            .split_whitespace()
            .skip_while(|word| *word != "VmHWM:")
            .nth(1)
            .context("no VmHWM")?
            .parse()?;
        println!("| {count} | {percent} | {:.1} |", kib / 1024.0);
    }
    Ok(())
}
