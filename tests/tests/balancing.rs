//! Controllers move federates by themselves, or when a host is drained.

use paceline_daemon::client;
use paceline_daemon::cpus::Cpus;
use paceline_history::Outcome;
use paceline_testbed::{Account, Host, Member, Process, Stage, Vendor};

use crate::{
    HELD, assert_same_as_plain, eventually, examples, hold, let_go, migrate, stage, stage_alone,
    two_hosts, until_it_advances,
};

const MOVABLE: &[&str] = &["--migrate", "auto"];

/// Hosts `a` and `b` with one CPU each.
fn split(stage: &Stage, flags: &[&str]) -> Option<([Host; 2], [Cpus; 2])> {
    let [first, second, ..] = Cpus::allowed(0).unwrap().iter().collect::<Vec<_>>()[..] else {
        paceline_testbed::skip("it needs two CPUs");
        return None;
    };
    let start = |name, peers: &[&Host], cpu: usize| {
        let cpu = cpu.to_string();
        stage.host(name, peers, &[&["--cpus", &cpu, "--cycle", "0.2"], flags].concat()).unwrap()
    };
    let a = start("a", &[], first);
    let b = start("b", &[&a], second);
    Some(([a, b], [first, second].map(|cpu| Cpus::of([cpu]).unwrap())))
}

fn outcomes(host: &Host) -> Vec<(String, Outcome)> {
    client::news(&host.dir).unwrap().1.into_iter().map(|it| (it.to, it.outcome)).collect()
}

/// Runs a federation again and again, since a busy machine may leave nothing to gain for a while.
pub fn until_a_run_has_moved(host: &Host, to: &str, mut run: impl FnMut()) {
    eventually("a run with a move", || {
        run();
        outcomes(host).iter().any(|it| it.0 == to && matches!(it.1, Outcome::Moved { .. }))
    });
}

#[test]
fn work_that_starts_on_one_host_is_spread_with_the_same_results() {
    for vendor in Vendor::MEASURED.into_iter().filter(|vendor| vendor.is_installed()) {
        let stage = stage_alone();
        let Some(([a, _b], _)) = split(&stage, &[]) else { return };
        let examples = examples(&stage, vendor, "vehicles");
        let common = "--steps 100 --vehicles 2 --work 16000";
        let members: [Member; 2] = [(Some((&a, MOVABLE)), ""); 2];
        until_a_run_has_moved(&a, "b", || {
            let accounts = Account::of_all(examples.start(common, &members).unwrap()).unwrap();
            assert_same_as_plain(&examples, &accounts, common, &members);
        });
    }
}

#[test]
fn federates_are_confined_to_their_hosts_cpus_and_leave_one_that_another_program_loads() {
    let stage = stage_alone();
    // In cgroups of their own, federates would outweigh the other program.
    let Some(([a, b], cpus)) = split(&stage, &["--shares", "shim"]) else { return };
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let members: [Member; 2] = [(Some((&a, &[])), ""), (Some((&b, MOVABLE)), "")];
    let common = "--steps 200 --vehicles 2 --work 10000";
    let spin =
        || Process::start_on(&cpus[1], stage.command("sh").args(["-c", "while :; do :; done"]));
    until_a_run_has_moved(&a, "a", || {
        let federates = examples.start(common, &members).unwrap();
        for (federate, cpus) in federates.iter().zip(&cpus) {
            eventually("its CPUs", || Cpus::allowed(federate.pid() as i32).unwrap() == *cpus);
        }
        let others = [(); 8].map(|()| spin().unwrap());
        let accounts = Account::of_all(federates).unwrap();
        drop(others);
        assert_same_as_plain(&examples, &accounts, common, &members);
    });
}

#[test]
fn an_adviser_says_what_would_help_and_moves_nothing() {
    let stage = stage_alone();
    let Some(([a, b], _)) = split(&stage, &["--advise"]) else { return };
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let members: [Member; 2] = [(Some((&a, MOVABLE)), ""); 2];
    let _federates = examples.start("--steps 999999 --vehicles 2 --work 16000", &members).unwrap();
    a.controller.wait_for("should move from a to b: ").unwrap();
    eventually("the other host to hear of it", || !outcomes(&b).is_empty());
    assert!(outcomes(&b).iter().all(|it| it.1 == Outcome::Advised));
    assert!(b.status().unwrap().federates.iter().all(|it| it.host == "a"));
}

#[test]
fn a_drained_host_is_emptied_as_far_as_it_can_be_and_takes_no_guest_until_that_is_undone() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, b] = two_hosts(&stage);
    let common = "--steps 1500 --work 5 --wait block";
    let movable = (Some((&a, MOVABLE)), "");
    let rooted = (Some((&a, &[][..])), "--name \u{9b}rooted");
    let members: [Member; 4] = [movable, movable, rooted, (None, HELD)];
    hold(&stage);
    let federates = examples.start(common, &members).unwrap();
    until_it_advances(&a, "\u{9b}rooted");

    let drain = |line: &[&str]| Process::run(&mut stage.paceline(Some(&b), line)).unwrap();
    let ended = drain(&["drain", "a"]);
    assert!(
        ended.status.code() == Some(1) && ended.output.contains("rooted stays: it was not started"),
        "{ended:?}"
    );
    let json = drain(&["drain", "a", "--json"]).output;
    assert!(json.contains(r#""name":"\u009brooted""#), "{json}");
    let hosts = || Vec::from_iter(a.status().unwrap().federates.into_iter().map(|it| it.host));
    assert_eq!(hosts(), ["b", "b", "a"]);
    assert!(migrate(&stage, &a, "vehicles-0", "a").unwrap_err().contains("a is drained"));
    drain(&["drain", "a", "--undo"]).success().unwrap();
    assert!(drain(&["drain", "b", "--json"]).success().unwrap().contains(r#""stranded":[]"#));
    assert_eq!(hosts(), ["a"; 3]);
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), common, &members);
}
