//! Programs built with a sanitizer run, are measured, keep their reports, and move or say why not.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use paceline_testbed::{Account, Ended, Process, Stage, Vendor, repository};

use crate::doctor::{assert_has, doctor};
use crate::{COMPILER, migrate, stage, summary, two_hosts, until};

const ADDRESS: &str = "-fsanitize=address";
const OWN_DEFAULTS: &str = "-fsanitize=address -DOWN_DEFAULTS";
const STATIC_ADDRESS: &str = "-fsanitize=address -static-libasan -s";
const THREAD: &str = "-fsanitize=thread";
const STATIC_THREAD: &str = "-fsanitize=thread -static-libtsan -s";
const LEAK: &str = "-fsanitize=leak";
const UNDEFINED: &str = "-fsanitize=undefined -fno-sanitize-recover";

fn build(stage: &Stage, flags: &str) -> PathBuf {
    let source = repository("tests/federates/hazards/sanitized.cc");
    let flags = Vec::from_iter(flags.split(' ').chain(["-pthread"]));
    COMPILER.federate(stage, Vendor::Wide, &source, &flags).unwrap()
}

fn run_to_end(command: &mut Command, when_ready: impl FnOnce()) -> Ended {
    let mut federate = Process::start(command).unwrap();
    federate.wait_for("ready").unwrap();
    when_ready();
    writeln!(federate.take_input().unwrap()).unwrap();
    federate.finish().unwrap()
}

#[track_caller]
fn assert_ends(ended: Ended, status: i32, report: &str) {
    assert!(
        ended.status.code() == Some(status)
            && ended.output.contains("granted 5")
            && ended.errors.contains(report)
            && (status != 0 || !ended.errors.contains("Sanitizer")),
        "{ended:?}"
    );
}

#[test]
fn each_sanitizer_runs_is_measured_and_reports_the_federates_faults_alone() {
    let mut stage = stage();
    let rti = stage.embedded_rti().unwrap();
    stage.environment.extend(rti.environment.clone());
    let host = stage.host("a", &[], crate::PASSIVE).unwrap();
    for (flags, fault, status, report) in [
        (ADDRESS, "overflow", 1, "heap-buffer-overflow"),
        (OWN_DEFAULTS, "overflow", 41, "heap-buffer-overflow"),
        (STATIC_ADDRESS, "leak", 1, "detected memory leaks"),
        (THREAD, "race", 66, "data race"),
        (LEAK, "leak", 23, "detected memory leaks"),
        (UNDEFINED, "undefined", 1, "signed integer overflow"),
    ] {
        let program = build(&stage, flags);
        for (fault, status, report) in [("none", 0, ""), (fault, status, report)] {
            let flags = ["--migrate", "auto", "--summary", "summary.json"];
            let mut command = stage.run(Some(&host), &flags, &program);
            assert_ends(run_to_end(command.arg(fault), || ()), status, report);
            assert_eq!(summary(&stage, "summary.json")["time"], 5.0);
        }
    }
}

#[test]
fn address_sanitizer_keeps_its_options_however_it_is_started() {
    let mut stage = stage();
    let rti = stage.embedded_rti().unwrap();
    stage.environment.extend(rti.environment.clone());
    let plain = build(&stage, ADDRESS);
    let with_defaults = build(&stage, OWN_DEFAULTS);
    for (program, script, status) in [
        (&plain, "$0 overflow", 42),
        (&with_defaults, "$0 overflow", 42),
        (&plain, "ASAN_OPTIONS=exitcode=43 $0 overflow", 43),
        (&with_defaults, "ASAN_OPTIONS=$ASAN_OPTIONS:exitcode=43 $0 overflow", 43),
    ] {
        let mut command = stage.run(None, &["--summary", "summary.json"], "sh");
        command.args(["-c", script]).arg(program).env("ASAN_OPTIONS", "exitcode=42");
        assert_ends(run_to_end(&mut command, || ()), status, "heap-buffer-overflow");
        assert_eq!(summary(&stage, "summary.json")["time"], 5.0);
    }

    let manifest = format!(
        "[[federate]]\nname = 'checked'\ncommand = ['sh', '-c', '$0 overflow', '{}']\n\
         environment = {{ ASAN_OPTIONS = 'exitcode=44' }}",
        with_defaults.display()
    );
    std::fs::write(stage.path("up.toml"), manifest).unwrap();
    let ended = run_to_end(&mut stage.paceline(None, &["up", "up.toml"]), || ());
    let row = Vec::from_iter(ended.output.lines().last().unwrap().split_whitespace());
    assert!(row.starts_with(&["checked", "failed", "with", "status", "44"]), "{ended:?}");
    assert!(row.contains(&"5"), "{ended:?}");
}

#[test]
fn a_sanitized_federate_moves_with_its_checks_or_is_refused_with_the_reason() {
    let mut stage = stage();
    let rti = stage.embedded_rti().unwrap();
    stage.environment.extend(rti.environment.clone());
    let [a, _b] = two_hosts(&stage);
    for (flags, refusal, fault, status, report) in [
        (ADDRESS, Some("as a sanitizer has"), "none", 0, ""),
        (STATIC_ADDRESS, Some("as a sanitizer has"), "none", 0, ""),
        (THREAD, Some("it has ThreadSanitizer"), "none", 0, ""),
        (STATIC_THREAD, Some("it has ThreadSanitizer"), "none", 0, ""),
        (LEAK, None, "none", 0, ""),
        (LEAK, None, "leak", 23, "detected memory leaks"),
        (UNDEFINED, None, "undefined", 1, "signed integer overflow"),
    ] {
        let mut command = stage.run(Some(&a), &["--migrate", "auto"], build(&stage, flags));
        let ended = run_to_end(command.arg(fault), || {
            until(&a, "hazard", |it| it.carrier.is_some() || it.obstacle.is_some());
            match (migrate(&stage, &a, "hazard", "b"), refusal) {
                (Ok(moved), None) => {
                    assert_eq!(moved["carrier"], "image");
                    let warning = moved["warning"].as_str().unwrap_or_default();
                    assert_eq!(warning.contains("LeakSanitizer"), flags == LEAK, "{moved}");
                }
                (Err(reason), Some(refusal)) => assert!(reason.contains(refusal), "{reason}"),
                (outcome, _) => panic!("{flags}: {outcome:?}"),
            }
        });
        assert_ends(ended, status, report);
        crate::eventually("it to be gone", || a.status().unwrap().federates.is_empty());
    }
}

#[test]
fn with_address_sanitizer_a_federate_moves_by_its_save_code() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let [a, _b] = two_hosts(&stage);
    let source = repository("examples/federates/vehicles.cc");
    let program = COMPILER.federate(&stage, Vendor::Wide, &source, &[ADDRESS]).unwrap();
    let start = |mut command: Command| {
        let command = rti.enrol(&mut command, "Checked", 0, 1);
        Process::start(command.args(["--steps", "3000"]).args(crate::HELD.split(' '))).unwrap()
    };
    let checksum = |federate: Process| {
        let ended = federate.finish().unwrap();
        assert!(!ended.errors.contains("Sanitizer"), "{ended:?}");
        Account::parse(&ended.success().unwrap()).unwrap().checksum().to_owned()
    };
    let plain = checksum(start(stage.command(&program)));
    crate::hold(&stage);
    let federate = start(stage.run(Some(&a), &["--migrate", "auto"], &program));
    until(&a, "vehicles-0", |it| it.carrier.is_some() && it.time.is_some());
    for host in ["b", "a"] {
        assert_eq!(migrate(&stage, &a, "vehicles-0", host).unwrap()["carrier"], "callbacks");
    }
    crate::let_go(&stage);
    assert_eq!(checksum(federate), plain);
}

#[test]
fn the_doctor_names_the_sanitizer_and_what_it_stands_against() {
    let stage = stage();
    let no_image = "note moving it has no save code, and cannot move by an image with";
    let no_move = "note moving it cannot move with ThreadSanitizer";
    for (flags, expected) in [
        (ADDRESS, ["ok sanitizer it has AddressSanitizer", no_image]),
        (OWN_DEFAULTS, ["note sanitizer it has default options", no_image]),
        (STATIC_ADDRESS, ["ok sanitizer it has a sanitizer", no_image]),
        (THREAD, ["ok sanitizer it has ThreadSanitizer", no_move]),
        (STATIC_THREAD, ["ok sanitizer it has ThreadSanitizer", no_move]),
    ] {
        assert_has(doctor(&stage, None, &build(&stage, flags)), &expected);
    }
    let empty = COMPILER.generate("empty.cc", "int main() {}").unwrap();
    let late = COMPILER.compile(&empty, &["-Wl,--no-as-needed", "-l:libc.so.6", "-lasan"]).unwrap();
    assert_has(
        doctor(&stage, None, &late),
        &["problem sanitizer AddressSanitizer is not the first"],
    );
    assert!(!doctor(&stage, None, &build(&stage, LEAK)).contains("sanitizer "));
}
