//! Federates with no save code move as images of their processes.

use std::fs;
use std::io::Write;
use std::process::ChildStdin;

use paceline_daemon::processes;
use paceline_monitor::Nanos;
use paceline_testbed::{Account, Host, Member, Process, Rti, Stage, Vendor};

use crate::{
    HELD, assert_same_as_plain, eventually, examples, hold, let_go, migrate, probe, stage,
    two_hosts, until, until_it_advances,
};

const PACELINE: &str = env!("CARGO_BIN_EXE_paceline");

fn keeps_its_checksum(vendor: Vendor, example: &str, common: &str, moves: usize) {
    if !vendor.is_installed() {
        return;
    }
    let _claim = stage();
    let stage = Stage::unprivileged(PACELINE).unwrap();
    let examples = examples(&stage, vendor, example);
    let [a, _b] = two_hosts(&stage);
    let members: [Member; 2] =
        [(Some((&a, &["--migrate", "auto"])), "--name mover --save ignore"), (None, HELD)];
    hold(&stage);
    let federates = examples.start(common, &members).unwrap();
    until_it_advances(&a, "mover");
    for to in ["b", "a"].iter().cycle().take(moves) {
        let moved = migrate(&stage, &a, "mover", to).unwrap();
        assert!(moved["carrier"] == "image" && moved["warning"].is_null(), "{moved}");
    }
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), common, &members);
}

const VEHICLES: &str = "--steps 2000 --work 20 --wait block";

#[test]
fn a_time_stepped_federate_keeps_its_checksum_through_200_moves_without_root() {
    keeps_its_checksum(Vendor::Wide, "vehicles", VEHICLES, 200);
}

#[test]
fn a_time_warp_federate_keeps_its_checksum_through_200_moves_without_root() {
    keeps_its_checksum(
        Vendor::Narrow,
        "game_servers",
        "--until 60000 --lookahead 45 --send-percent 10 --work 5",
        200,
    );
}

#[test]
fn the_threads_helpers_and_sockets_of_real_rtis_are_left_at_home() {
    [Vendor::Certi, Vendor::OpenRti]
        .into_iter()
        .for_each(|vendor| keeps_its_checksum(vendor, "vehicles", VEHICLES, 3));
}

struct Runtime {
    process: Process,
    input: ChildStdin,
    _rti: Rti,
}

impl Runtime {
    fn start(stage: &Stage, host: &Host, quirk: &str) -> Self {
        fs::create_dir(stage.path("inner")).unwrap();
        let rti = stage.embedded_rti().unwrap();
        let mut command =
            stage.run(Some(host), &["--migrate", "image"], probe(stage, "runtime", &["-pthread"]));
        let mut process = Process::start(command.arg(quirk).envs(rti.environment.clone())).unwrap();
        Self { input: process.take_input().unwrap(), process, _rti: rti }
    }

    /// The process in which the checks passed.
    fn check(&mut self, round: usize) -> u32 {
        writeln!(self.input).unwrap();
        self.process.wait_for(&format!("round {round} in process ")).unwrap().parse().unwrap()
    }
}

#[test]
fn all_that_a_program_relies_on_holds_after_each_move() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut runtime = Runtime::start(&stage, &a, "none");
    let mut process = runtime.check(0);
    for (round, to) in (1..).zip(["b", "a", "b"]) {
        migrate(&stage, &a, "runtime", to).unwrap();
        assert_ne!(std::mem::replace(&mut process, runtime.check(round)), process);
    }
    drop(runtime.input);
    let ended = runtime.process.finish().unwrap();
    assert!(ended.status.success() && ended.errors.contains("aside 3"), "{}", ended.errors);
    assert_eq!(fs::read_to_string(stage.path("inner/rounds.log")).unwrap(), "0\n1\n2\n3\n");
}

#[test]
fn a_clock_goes_on_across_hosts_that_booted_at_different_times() {
    let stage = stage();
    if !paceline_testbed::can_make_namespaces() {
        return;
    }
    let a = stage.host("a", &[], &["--balance", "off"]).unwrap();
    let mut command = stage.command("unshare");
    command.args([
        "--time",
        "--monotonic",
        "100000",
        PACELINE,
        "controller",
        "--name",
        "b",
        "--dir",
        "host-b",
        "--pace",
        "off",
    ]);
    let _b = Process::start(command.args([
        "--keys",
        "keys",
        "--listen",
        "127.0.0.1:0",
        "--peer",
        &a.address,
    ]))
    .unwrap();
    paceline_testbed::wait_for("b to join", || Ok((a.status()?.hosts.len() == 2).then_some(())))
        .unwrap();
    let mut runtime = Runtime::start(&stage, &a, "none");
    for (round, to) in ["b", "a"].into_iter().enumerate() {
        runtime.check(round);
        migrate(&stage, &a, "runtime", to).unwrap();
    }
    runtime.check(2);
}

#[test]
fn what_an_image_cannot_carry_is_refused_and_nothing_is_harmed() {
    let reasons = [
        ("thread", "threads of its own"),
        ("socket", "has a Unix socket with no address, as descriptor"),
        ("child", "child process"),
        ("mapping", "shared memory"),
        ("none", "rounds.log"),
    ];
    for (quirk, reason) in reasons {
        let stage = stage();
        let [a, _b] = two_hosts(&stage);
        let mut runtime = Runtime::start(&stage, &a, quirk);
        runtime.check(0);
        if quirk == "none" {
            fs::remove_file(stage.path("inner/rounds.log")).unwrap();
        }
        let complaint = migrate(&stage, &a, "runtime", "b").unwrap_err();
        assert!(complaint.contains(reason), "{complaint}");
        assert_eq!(runtime.check(1), runtime.process.pid());
    }
}

#[test]
fn a_profilers_timers_go_on_in_the_guest_and_call_no_handler_at_home() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut runtime = Runtime::start(&stage, &a, "profiled");
    let home = runtime.check(0);
    migrate(&stage, &a, "runtime", "b").unwrap();
    fs::write(stage.path("inner/moved"), "").unwrap();
    let before = processes::cpu(home as i32);
    eventually("the home to work", || {
        runtime.process.has_ended() || processes::cpu(home as i32) - before > Nanos::micros(100_000)
    });
    assert_ne!(runtime.check(1), home);
}

#[test]
fn a_guest_that_has_redirected_its_output_stays() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut runtime = Runtime::start(&stage, &a, "redirected");
    runtime.check(0);
    migrate(&stage, &a, "runtime", "b").unwrap();
    let guest = runtime.check(1);
    let complaint = migrate(&stage, &a, "runtime", "a").unwrap_err();
    assert!(complaint.contains("redirected its output"), "{complaint}");
    assert_eq!(runtime.check(2), guest);
}

#[test]
fn a_federate_that_has_reopened_its_input_stays() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let rti = stage.embedded_rti().unwrap();
    let mut command = stage.run(Some(&a), &["--migrate", "image"], probe(&stage, "reopened", &[]));
    let _federate = Process::start(command.envs(rti.environment.clone())).unwrap();
    until(&a, "reopened", |_| true);
    let complaint = migrate(&stage, &a, "reopened", "b").unwrap_err();
    assert!(complaint.contains("reopened its standard input"), "{complaint}");
}

#[test]
fn a_pipe_that_only_leaked_in_stays_behind_and_one_that_was_meant_for_it_holds_it() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let program = crate::hazards::build(&stage, Vendor::Wide, "rejoin");
    for (script, moves) in [("$0 77<&0", true), ("$0 7<&0", false), ("FEED=77 $0 77<&0", false)] {
        let rti = stage.embedded_rti().unwrap();
        let mut command = stage.run(Some(&a), &["--migrate", "image"], "bash");
        command.args(["-c", script]).arg(&program).envs(rti.environment.clone());
        let printed =
            crate::hazards::run_to_end(command, || match migrate(&stage, &a, "hazard", "b") {
                Ok(_) => assert!(moves, "{script}"),
                Err(refusal) => {
                    assert!(!moves && refusal.contains("open as descriptor 7"), "{refusal}")
                }
            });
        assert!(printed.ends_with("exit status: 0"), "{printed}");
    }
}

#[test]
fn certis_own_billard_moves_mid_run_also_in_its_region_mode() {
    let stage = stage();
    for mode in [&[][..], &["--demo", "static-ddm"], &["--demo", "dynamic-ddm"]] {
        let Some((program, fed)) = crate::billard() else { return };
        let rti = Vendor::Certi.start(&stage).unwrap();
        let [a, _b] = two_hosts(&stage);
        let start = |command: &mut std::process::Command, name: &str| {
            Process::start(
                command
                    .args(["-n", name, "-f", "Test", "-F"])
                    .arg(&fed)
                    .args(mode)
                    .envs(rti.environment.clone()),
            )
            .unwrap()
        };
        let mut mover = start(&mut stage.run(Some(&a), &["--migrate", "auto"], &program), "mover");
        until(&a, "mover", |_| true);
        let peer = start(stage.command("stdbuf").arg("-oL").arg(&program), "peer");
        peer.wait_for("Synchronization").unwrap();
        writeln!(mover.take_input().unwrap()).unwrap();
        let failed = || peer.printed().contains("InvalidExtents");
        let advances = || a.status().unwrap().federates.iter().any(|it| it.time > Some(1.0));
        crate::eventually("the game to begin", || failed() || advances());
        if failed() {
            let why = "this CERTI loses a region's extents, also for a federate without the shim";
            return paceline_testbed::skip(format_args!("in its region modes, {why}"));
        }
        for to in ["b", "a"] {
            until_it_advances(&a, "mover");
            assert_eq!(migrate(&stage, &a, "mover", to).unwrap()["carrier"], "image");
        }
        until_it_advances(&a, "mover");
        // They resign together.
        [&mover, &peer].iter().for_each(|billard| billard.signal(libc::SIGINT));
        assert!(mover.finish().unwrap().success().unwrap().contains("Exiting"));
    }
}
