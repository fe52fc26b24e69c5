//! The ways in which the shim gets into a federate, and how it stands aside.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use paceline_testbed::{Account, Ended, Process, Stage, Vendor, repository};

use crate::{COMPILER, probe, stage, summary, until_it_advances};

const SUMMARY: &[&str] = &["--summary", "summary.json"];

/// Runs a time-stepped federate on its own.
fn solo(stage: &Stage, vendor: Vendor, command: &mut Command) -> Ended {
    let rti = vendor.start(stage).unwrap();
    rti.enrol(command, "Solo", 0, 1)
        .args(["--steps", "20", "--fed"])
        .arg(repository("examples/federates/examples.fed"));
    let ended = Process::run(command).unwrap();
    assert!(ended.status.success() && Account::parse(&ended.output).is_ok(), "{ended:?}");
    ended
}

#[test]
fn a_hand_set_preload_works_and_a_controller_that_starts_later_finds_the_federate() {
    let stage = stage();
    let shim = Process::run(&mut stage.paceline(None, &["shim"])).unwrap().success().unwrap();
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let rti = stage.embedded_rti().unwrap();
    let mut command = stage.command(program);
    command.env("LD_PRELOAD", shim.trim()).env("PACELINE_DIR", stage.path("host-late"));
    let federate = Process::start(rti.enrol(&mut command, "Solo", 0, 1).args([
        "--steps",
        "999999",
        "--step-ms",
        "5",
    ]))
    .unwrap();
    federate.wait_for("no controller runs in").unwrap();
    let host = stage.host("late", &[], &[]).unwrap();
    assert_eq!(until_it_advances(&host, "vehicles-0").pid, federate.pid());
    assert_eq!(federate.printed().matches("paceline:").count(), 1);
}

#[test]
fn it_reaches_a_federate_through_a_wrapper_script_and_is_silent_in_the_rest() {
    let stage = stage();
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let script =
        r#"mkdir work && cd work && ls .. | grep -c . >count && rm count && "$0" "$@"; exit $?"#;
    let ended = solo(
        &stage,
        Vendor::Wide,
        stage.run(None, SUMMARY, "sh").args(["-c", script]).arg(program),
    );
    assert_eq!(ended.errors.lines().count(), 1, "{}", ended.errors);
    assert_eq!(summary(&stage, "summary.json")["time"], 20.0);
}

#[test]
fn it_finds_an_rti_that_a_private_plugin_loads() {
    let stage = stage();
    let host =
        COMPILER.compile(&repository("tests/federates/shim/plugin_host.cc"), &["-ldl"]).unwrap();
    for vendor in [Vendor::Narrow, Vendor::Certi, Vendor::OpenRti]
        .into_iter()
        .filter(|vendor| vendor.is_installed())
    {
        let plugin = COMPILER
            .federate(
                &stage,
                vendor,
                &repository("examples/federates/vehicles.cc"),
                &["-shared", "-fPIC"],
            )
            .unwrap();
        solo(&stage, vendor, stage.run(None, SUMMARY, &host).arg(plugin));
        assert_eq!(summary(&stage, "summary.json")["time"], 20.0, "{vendor:?}");
    }
}

#[test]
fn a_federate_runs_on_when_no_record_can_be_kept() {
    let stage = stage();
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let ended = solo(
        &stage,
        Vendor::Wide,
        &mut stage.run(None, &["--dir", "examples.fed/run", "--migrate", "auto"], program),
    );
    assert_eq!(ended.errors.matches("the federate runs unmanaged").count(), 1, "{}", ended.errors);
}

#[test]
fn a_federate_runs_on_when_its_rti_has_an_unknown_abi() {
    let stage = stage();
    let headers = Vendor::Wide.flags(&stage).unwrap();
    let headers: Vec<&str> =
        headers.iter().map(String::as_str).filter(|flag| !flag.starts_with("-l")).collect();
    let build = |name: &str, more: &[&str]| {
        COMPILER
            .compile(
                &repository(&format!("tests/federates/shim/{name}.cc")),
                &[&headers, more].concat(),
            )
            .unwrap()
    };
    let rti = build("granting_rti", &["-shared", "-fPIC", "-DUNKNOWN_ABI"]);
    let ended = Process::run(
        stage.run(None, &[], build("own_clock", &[rti.to_str().unwrap()])).arg("big double"),
    )
    .unwrap();
    assert_eq!(ended.output, "101 grants\n");
    assert_eq!(ended.errors.matches("neither known HLA 1.3 ABI").count(), 1, "{}", ended.errors);
}

#[test]
fn run_exits_as_its_command_does() {
    let stage = stage();
    for flags in [&[], SUMMARY] {
        let status = |script: &str| {
            Process::run(stage.run(None, flags, "sh").args(["-c", script])).unwrap().status
        };
        assert_eq!(status("exit 42").code(), Some(42));
        assert_eq!(status("kill -USR1 $$").signal(), Some(libc::SIGUSR1));
    }
}

#[test]
fn a_summary_is_written_for_a_federate_that_is_stopped() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let host = stage.host("a", &[], &[]).unwrap();
    let mut log_writer = Process::start(
        stage
            .run(Some(&host), SUMMARY, probe(&stage, "log_writer", &[]))
            .envs(rti.environment.clone()),
    )
    .unwrap();
    drop(log_writer.take_input());
    let seen = until_it_advances(&host, "log_writer").time;
    assert_eq!(log_writer.stop().unwrap().status.code(), Some(7));
    let summary = summary(&stage, "summary.json");
    assert!(
        summary["time"].as_f64() >= seen
            && summary["name"] == "log_writer"
            && summary["home"] == "a",
        "{summary}"
    );
}
