//! The pause of a move by image, and the speed of a guest.
//!
//! Words after `--` choose `pause` or `link`, and `rounds=N` how often each is measured.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use paceline_daemon::{Selector, client};
use paceline_history::Federate;
use paceline_link::order::Moved;
use paceline_testbed::{
    Account, Choice, Compiler, Examples, Host, Process, Rti, Sample, Stage, Tripwire, Vendor,
    repository, wait_for,
};

const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));
const PACELINE: &str = env!("CARGO_BIN_EXE_paceline");
const IMAGE: &[&str] = &["--migrate", "image"];

type Part = fn(usize) -> Result<()>;

fn main() -> Result<()> {
    let choice = Choice::from_arguments();
    let parts: [(&str, Part); 2] = [("link", link), ("pause", pause)];
    choice.among(parts, |(name, _)| name).iter().try_for_each(|(_, part)| part(choice.rounds(5)))
}

fn two_hosts(stage: &Stage) -> Result<[Host; 2]> {
    let a: Host = stage.host("a", &[], &["--balance", "off", "--cycle", "0.5"])?;
    let b: Host = stage.host("b", &[&a], &["--balance", "off", "--cycle", "0.5"])?;
    Ok([a, b])
}

fn send(home: &Host, name: &str, to: &str) -> Result<Moved> {
    wait_for("it to join", || Ok(home.status()?.federates.into_iter().find(|it| it.name == name)))?;
    Ok(client::migrate(&home.dir, Selector { name: name.to_owned(), ..Selector::default() }, to)?)
}

/// The milliseconds to send this many bytes over loopback TCP into fresh memory.
fn bare_transfer(bytes: usize) -> Result<f64> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let data: Vec<u8> = vec![1; bytes];
    let mut sender = TcpStream::connect(listener.local_addr()?)?;
    let (mut receiver, _) = listener.accept()?;
    let mut fresh: Vec<u8> = vec![0; bytes];
    let began = Instant::now();
    std::thread::scope(|scope| {
        scope.spawn(|| sender.write_all(&data));
        receiver.read_exact(&mut fresh)
    })?;
    Ok(1e3 * began.elapsed().as_secs_f64())
}

fn pause(rounds: usize) -> Result<()> {
    let stage: &Stage = &Stage::new(PACELINE)?;
    let [home, _] = &two_hosts(stage)?;
    let program: PathBuf = COMPILER.federate(
        stage,
        Vendor::Wide,
        &repository("tests/federates/bench/ballast.cc"),
        &["-O2"],
    )?;
    println!(
        "\n| State, MiB | Sent, MiB | Pause, ms | Plain TCP copy, ms | Pause ÷ (20 ms + 2 × copy) |\n|{}",
        "---|".repeat(5)
    );
    for mebibytes in ["1", "64", "512"] {
        let rti: Rti = stage.embedded_rti()?;
        let federate = Process::start(
            stage.run(Some(home), IMAGE, &program).arg(mebibytes).envs(rti.environment.clone()),
        )?;
        let [mut sent, mut pauses, mut bare, mut ratio]: [Sample; 4] = Default::default();
        for (round, to) in (0..rounds).zip(["b", "a"].iter().cycle()) {
            let bytes: u64 = send(home, "ballast", to)?.bytes;
            let pause: f64 = federate.wait_for(&format!("pause {round} with 1: "))?.parse()?;
            let transfer: f64 = bare_transfer(bytes as usize)?;
            sent.add(bytes as f64 / f64::from(1 << 20));
            pauses.add(pause);
            bare.add(transfer);
            ratio.add(pause / (20.0 + 2.0 * transfer));
        }
        println!("| {mebibytes} | {:.1} | {pauses:.0} | {bare:.0} | {ratio} |", sent.median());
    }
    Ok(())
}

/// Two updates, a request and a tick in each step of 5 ms.
fn link(rounds: usize) -> Result<()> {
    println!(
        "\n| Delay added each way, ms | Round trip, ms | Speed as a guest, % of that at home |\n|---|---|---|"
    );
    for delay in [0, 500, 1000] {
        let mut stage = Stage::new(PACELINE)?;
        if delay > 0 {
            Tripwire::lay(COMPILER, &mut stage)?;
            stage.environment.push(("TRIPWIRE_DELAY_US", delay.to_string().into()));
        }
        let [home, _] = &two_hosts(&stage)?;
        let examples = Examples::new(COMPILER, &stage, Vendor::Wide, "vehicles")?;
        let [mut kept, mut round_trip]: [Sample; 2] = Default::default();
        let mut seconds = |moves: bool| -> Result<f64> {
            let flags: Vec<&str> = [IMAGE, &["--summary", "summary.json"]].concat();
            let federates: Vec<Process> = examples
                .start("--steps 600 --vehicles 2 --work 5000", &[(Some((home, &flags)), "")])?;
            if moves {
                send(home, "vehicles-0", "b")?;
            }
            let seconds: f64 = Account::wall(&Account::of_all(federates)?);
            let summary: Federate =
                serde_json::from_slice(&std::fs::read(stage.path("summary.json"))?)?;
            summary.round_trip.inspect(|seconds| round_trip.add(1e3 * seconds));
            Ok(seconds)
        };
        for _ in 0..rounds {
            kept.add(100.0 * seconds(false)? / seconds(true)?);
        }
        println!("| {} | {:.2} | {kept:.0} |", f64::from(delay) / 1e3, round_trip.median());
    }
    Ok(())
}
