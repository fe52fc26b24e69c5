//! Awkward things that real federates do. Each prints the same without the shim, at home and as a guest.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use paceline_testbed::{Process, Release, Stage, Tripwire, Vendor, repository};

use crate::{COMPILER, migrate, stage, two_hosts, until};

fn build_with(stage: &Stage, vendor: Vendor, name: &str, flags: &[&str]) -> PathBuf {
    let source = repository(&format!("tests/federates/hazards/{name}.cc"));
    COMPILER.federate(stage, vendor, &source, flags).unwrap()
}

pub fn build(stage: &Stage, vendor: Vendor, name: &str) -> PathBuf {
    build_with(stage, vendor, name, &["-pthread"])
}

/// What a hazard prints, and its exit status. It waits for `when_ready`.
pub fn run_to_end(mut command: Command, when_ready: impl FnOnce()) -> String {
    let mut hazard = Process::start(&mut command).unwrap();
    hazard.wait_for("ready").unwrap();
    when_ready();
    writeln!(hazard.take_input().unwrap()).unwrap();
    let ended = hazard.finish().unwrap();
    // CERTI's helper prints into the same streams whenever it gets to it.
    let own = |line: &&str| !line.contains(" Socket ") && !line.starts_with("RTIA::");
    let printed = ended.output + &ended.errors;
    printed.split_inclusive('\n').filter(own).collect::<String>() + &ended.status.to_string()
}

/// `expected` is what the embedded RTI leads to. Others are held only to their own plain run.
fn check(name: &str, vendors: &[Vendor], expected: &str) {
    for vendor in vendors.iter().filter(|vendor| vendor.is_installed()) {
        let stage = stage();
        let [a, _b] = two_hosts(&stage);
        let words: Vec<PathBuf> = match name {
            "plugin" => vec![
                COMPILER
                    .compile(&repository("tests/federates/shim/plugin_host.cc"), &["-ldl"])
                    .unwrap(),
                build_with(&stage, *vendor, "rejoin", &["-shared", "-fPIC"]),
            ],
            _ => vec![build(&stage, *vendor, name)],
        };
        let [plain, at_home, as_guest] = [0, 1, 2].map(|way| {
            let rti = vendor.start(&stage).unwrap();
            let mut command = match way {
                0 => stage.command(&words[0]),
                _ => stage.run(Some(&a), &["--migrate", "auto"], &words[0]),
            };
            command
                .args(&words[1..])
                .envs(rti.environment.clone())
                .env("FEDERATION_PREFIX", &rti.prefix);
            run_to_end(command, || {
                if way == 2 {
                    migrate(&stage, &a, "hazard", "b").unwrap();
                }
            })
        });
        assert_eq!([&at_home, &as_guest], [&plain; 2], "{vendor:?}");
        assert!(
            plain.contains(expected) || ![Vendor::Wide, Vendor::Narrow].contains(vendor),
            "{plain}"
        );
    }
}

const ALL: &[Vendor] = &Vendor::MEASURED;

/// The others are left out where they hang or abort even without the shim.
const NOT_CERTI: &[Vendor] = &[Vendor::Wide, Vendor::OpenRti];
const EMBEDDED: &[Vendor] = &[Vendor::Narrow];

macro_rules! hazards {
    ($($test:ident: $name:literal on $vendors:ident gives $expected:literal;)*) => {
        $(#[test]
        fn $test() {
            check($name, $vendors, $expected);
        })*
    };
}

hazards! {
    it_may_fork_and_run_commands: "children" on ALL gives "the shell gave 4\ngranted 3";
    it_may_become_another_program: "exec" on ALL gives "another program\nexit status: 5";
    it_may_be_a_private_plugin: "plugin" on NOT_CERTI gives "granted 1\nexit status: 0";
    it_may_call_from_a_second_thread: "second_thread" on ALL gives "granted 41\nexit status: 0";
    it_may_cancel_a_thread_inside_tick: "cancelled" on EMBEDDED gives "cancelled\ngranted 5\nexit status: 0";
    it_may_throw_from_a_callback: "throwing" on ALL gives "granted 1\nexit status: 0";
    it_may_call_services_inside_a_callback: "nested" on ALL gives "granted 1\nexit status: 0";
    it_may_have_two_ambassadors: "two_ambassadors" on ALL gives "granted 4\ngranted 4\nexit status: 0";
    it_may_make_one_ambassador_after_another: "replications" on ALL gives "granted 3\nexit status: 0";
    it_may_inherit_from_both_ambassadors: "inherits_both" on ALL gives "its own function\ngranted 1";
    it_may_resign_and_join_again: "rejoin" on NOT_CERTI gives "FederateNotExecutionMember\ngranted 1";
    it_may_have_an_integer_time_class: "integer_time" on EMBEDDED gives "granted 1.5\nlookahead 0.25";
    it_may_ask_for_infinity: "infinity" on NOT_CERTI gives "granted 7\ngranted ";
    it_may_have_zero_lookahead: "zero_lookahead" on NOT_CERTI gives "granted 1\ngranted 1\nexit status: 0";
    it_may_exit_without_resigning: "no_resign" on ALL gives "last words\nan exit handler runs\nexit status: 6";
    it_may_close_all_descriptors: "closing" on ALL gives "its file is 3\nexit status: 0";
}

/// Has another member do each thing at each step of a move.
fn meddle_during_moves(carrier: &str) {
    let mut stage = stage();
    let tripwire = Tripwire::lay(COMPILER, &mut stage).unwrap();
    let [a, _b] = two_hosts(&stage);
    let program = build(&stage, Vendor::Wide, "meddling");
    for (deed, expected) in [
        ("join", "heard discovered latecomer removed \n"),
        ("objects", "heard discovered brief removed brief discovered lasting removed \n"),
        ("reached", "heard reached point\n"),
        ("saved", "heard saved\n"),
    ] {
        for step in 0.. {
            let rti = stage.embedded_rti().unwrap();
            let start = |command: &mut Command| {
                let process = Process::start(command.envs(rti.environment.clone())).unwrap();
                process.wait_for("ready").map(|_| process).unwrap()
            };
            let mut meddler = start(stage.command(&program).arg(deed));
            let mut input = meddler.take_input().unwrap();
            let witness = start(&mut stage.run(Some(&a), &["--migrate", carrier], &program));
            until(&a, "hazard", |it| it.pid == witness.pid());
            let meddle = || {
                writeln!(input).unwrap();
                meddler.wait_for("meddled").map(|_| Release::Unharmed).unwrap()
            };
            let Some(moved) =
                tripwire.migrate((&stage, &a), ["hazard", "b"], step, meddle).unwrap()
            else {
                assert!(step >= 10);
                break;
            };
            moved.success().unwrap_or_else(|error| panic!("{deed} at step {step}: {error}"));
            writeln!(input).unwrap();
            let printed = witness.finish().unwrap().success().unwrap();
            assert!(printed.ends_with(expected), "{deed} at step {step}: {printed}");
        }
    }
}

#[test]
fn joiners_objects_synchronization_and_a_federation_save_may_come_during_a_move_by_image() {
    meddle_during_moves("image");
}

#[test]
fn joiners_objects_synchronization_and_a_federation_save_may_come_during_a_move_by_callbacks() {
    meddle_during_moves("callbacks");
}
