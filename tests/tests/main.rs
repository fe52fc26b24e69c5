//! Whole federations, run as users run them: real processes, a real `LD_PRELOAD`, real sockets.

#![forbid(unsafe_code)]

mod access;
mod addresses;
mod authentication;
mod balancing;
mod cases;
mod cluster;
mod commands;
mod coordinator;
mod doctor;
mod embedded_rti;
mod faults;
mod guests;
mod hazards;
mod images;
mod log_writer;
mod machines;
mod measuring;
mod migration;
mod mirror;
mod pacing;
mod preloading;
mod releases;
mod runtime_folder;
mod sanitizers;
mod survival;
mod table;
mod time_management;
mod unreachable;
mod up;
mod warnings;
mod watching;

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

use paceline_history::Federate;
use paceline_testbed::{
    Account, Compiler, Examples, Host, Member, Process, Stage, Vendor, repository, wait_for,
};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

const COMPILER: Compiler = Compiler(env!("CARGO_TARGET_TMPDIR"));

static MACHINE: RwLock<()> = RwLock::new(());

/// A stage, and a test's claim on the machine.
struct Claimed<Guard> {
    stage: Stage,
    _guard: Guard,
}

impl<Guard> std::ops::Deref for Claimed<Guard> {
    type Target = Stage;

    fn deref(&self) -> &Stage {
        &self.stage
    }
}

impl<Guard> std::ops::DerefMut for Claimed<Guard> {
    fn deref_mut(&mut self) -> &mut Stage {
        &mut self.stage
    }
}

fn claimed<Guard>(guard: Result<Guard, PoisonError<Guard>>) -> Claimed<Guard> {
    Claimed {
        stage: Stage::new(env!("CARGO_BIN_EXE_paceline")).unwrap(),
        _guard: guard.unwrap_or_else(PoisonError::into_inner),
    }
}

fn stage() -> Claimed<impl Sized> {
    claimed(MACHINE.read())
}

fn unprivileged_stage() -> Claimed<impl Sized> {
    Claimed {
        stage: Stage::unprivileged(env!("CARGO_BIN_EXE_paceline")).unwrap(),
        ..claimed(MACHINE.read())
    }
}

/// For a test whose controllers would take other tests for other programs' load.
fn stage_alone() -> Claimed<impl Sized> {
    claimed(MACHINE.write())
}

/// The flags of a controller that moves nothing by itself.
const PASSIVE: &[&str] = &["--balance", "off", "--cycle", "0.2"];

fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || Ok(condition().then_some(()))).unwrap();
}

fn until_gone(pid: u32) {
    let status = || std::fs::read_to_string(format!("/proc/{pid}/status"));
    eventually("a process to end", || status().map_or(true, |status| status.contains("zombie")));
}

/// The processes below a controller: its relays and supervisors, each supervisor followed by its guest.
fn descendants(host: &Host) -> Vec<i32> {
    paceline_daemon::processes::family(host.controller.pid() as i32).split_off(1)
}

/// For a process that descends from one of ours.
fn signal(pid: i32, signal: i32) {
    let signal = Signal::from_named_raw(signal).unwrap();
    // It may have ended already.
    let _ = kill_process(Pid::from_raw(pid).unwrap(), signal);
}

/// Passive hosts `a` and `b`.
fn two_hosts(stage: &Stage) -> [Host; 2] {
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let b = stage.host("b", &[&a], PASSIVE).unwrap();
    [a, b]
}

/// What `paceline migrate` printed when it failed.
#[derive(Debug)]
struct Refusal(String);

impl std::ops::Deref for Refusal {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self)
    }
}

/// The JSON of `paceline migrate`.
fn migrate(stage: &Stage, host: &Host, federate: &str, to: &str) -> Result<Value, Refusal> {
    let ended =
        Process::run(&mut stage.paceline(Some(host), &["migrate", federate, "--to", to, "--json"]))
            .unwrap();
    match ended.status.code() {
        Some(0) => Ok(serde_json::from_str(&ended.output).unwrap()),
        Some(1) => Err(Refusal(ended.errors)),
        _ => panic!("{ended:?}"),
    }
}

/// Waits until the status of a federate meets a condition.
fn until(host: &Host, name: &str, condition: impl Fn(&Federate) -> bool) -> Federate {
    let probe =
        || Ok(host.status()?.federates.into_iter().find(|it| it.name == name && condition(it)));
    wait_for(name, probe).unwrap_or_else(|error| {
        panic!("{error}: {:#?}\n{}", host.status(), host.controller.printed())
    })
}

/// Waits until a federate's time goes forward.
fn until_it_advances(host: &Host, name: &str) -> Federate {
    let before = until(host, name, |it| it.time.is_some()).time;
    until(host, name, |it| it.time > before)
}

/// One of the small programs that probe the shim, built against the embedded RTI.
fn probe(stage: &Stage, name: &str, flags: &[&str]) -> PathBuf {
    let source = repository(&format!("tests/federates/shim/{name}.cc"));
    COMPILER.federate(stage, Vendor::Wide, &source, flags).unwrap()
}

fn summary(stage: &Stage, file: &str) -> Value {
    serde_json::from_slice(&std::fs::read(stage.path(file)).unwrap()).unwrap()
}

fn examples<'a>(stage: &'a Stage, vendor: Vendor, name: &str) -> Examples<'a> {
    Examples::new(COMPILER, stage, vendor, name).unwrap()
}

/// Runs the same federation without Paceline, and holds the two to the same checksums.
#[track_caller]
fn assert_same_as_plain(
    examples: &Examples,
    accounts: &[Account],
    common: &str,
    members: &[Member],
) {
    let plain: Vec<Member> = members.iter().map(|(_, own)| (None, *own)).collect();
    let plain = Account::of_all(examples.start(common, &plain).unwrap()).unwrap();
    assert!(plain.iter().all(|account| account.checksum().len() == 16));
    assert_eq!(Account::checksums(accounts), Account::checksums(&plain));
}

/// Arguments that slow a member down while the file `hold` exists, so that a run lasts until a
/// test is done with it.
const HELD: &str = "--step-ms 100 --pace-while hold";

fn hold(stage: &Stage) {
    std::fs::write(stage.path("hold"), "").unwrap();
}

fn let_go(stage: &Stage) {
    std::fs::remove_file(stage.path("hold")).unwrap();
}

/// CERTI's own example and its FED file, if they are installed.
fn billard() -> Option<(PathBuf, PathBuf)> {
    let home = Vendor::Certi.is_installed().then(|| Vendor::Certi.home().unwrap())?;
    let files = ["bin/billard-nogui", "share/federations/Test.fed"].map(|file| home.join(file));
    if let Some(missing) = files.iter().find(|file| !file.exists()) {
        paceline_testbed::skip(format_args!("{} is missing", missing.display()));
        return None;
    }
    Some(files.into())
}
