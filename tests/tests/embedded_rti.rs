//! The embedded RTI, with C++ federates in both ABIs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use paceline_hla::{Abi, ExceptionKind, Service};
use paceline_testbed::{Account, Process, Stage, Vendor, repository};

use crate::{COMPILER, stage};

const ABIS: [(Vendor, Abi); 2] = [(Vendor::Wide, Abi::Wide), (Vendor::Narrow, Abi::Narrow)];

/// Runs a program of `tests/federates/rti` in each ABI, on a server of its own.
fn passes(source: &str, arguments: &[&str]) {
    let stage = stage();
    let folder = repository("tests/federates/rti");
    for (vendor, _) in ABIS {
        let program =
            COMPILER.federate(&stage, vendor, &folder.join(source), &["-std=c++14"]).unwrap();
        let rti = vendor.start(&stage).unwrap();
        let mut command = stage.command(program);
        command.args(arguments).current_dir(&folder).envs(rti.environment.iter().cloned());
        let ended = Process::run(&mut command).unwrap();
        assert!(ended.status.success(), "{vendor:?}: {ended:?}");
    }
}

macro_rules! scenarios {
    ($($test:ident: $scenario:literal,)*) => {$(
        #[test]
        fn $test() {
            passes("scenarios.cc", &[$scenario]);
        }
    )*};
}

scenarios! {
    federates_meet_at_synchronization_points: "synchronization",
    an_object_is_discovered_updated_and_removed: "objects",
    a_restore_brings_back_time_and_queued_messages: "save-and-restore",
    a_message_is_retracted_before_or_after_delivery: "retraction",
    federates_converse_at_one_time_with_zero_lookahead: "zero-lookahead",
    a_killed_federate_is_resigned: "killed-federate",
    ownership_transfer_and_regions_say_that_they_are_not_supported: "unsupported",
    a_bad_fed_file_is_named_with_its_line: "bad-files",
    a_missing_server_is_reported_at_the_first_call_that_needs_it: "no-server",
    a_timed_tick_sleeps: "waiting",
    a_callback_that_calls_or_throws_corrupts_nothing: "unruly-callbacks",
}

#[test]
fn a_federate_can_bring_its_own_time_class_and_exception_specifications() {
    passes("own_time.cc", &[]);
}

#[test]
fn each_library_exports_the_services_of_its_abi_and_every_exception() {
    let stage = stage();
    for (vendor, abi) in ABIS {
        let flags = vendor.flags(&stage).unwrap();
        let folder = flags.iter().find_map(|flag| flag.strip_prefix("-L")).unwrap();
        let mut nm = stage.command("nm");
        nm.args(["-D", "--defined-only"]).arg(PathBuf::from(folder).join("libRTI-NG.so"));
        let listing = Process::run(&mut nm).unwrap().success().unwrap();
        let exported: BTreeSet<String> = listing.split_whitespace().map(str::to_owned).collect();

        let services = exported.iter().filter(|it| it.starts_with("_ZN3RTI13RTIambassador"));
        let wanted: BTreeSet<String> = Service::ALL.iter().flat_map(|it| it.symbols(abi)).collect();
        assert_eq!(services.cloned().collect::<BTreeSet<_>>(), wanted);
        for name in ExceptionKind::ALL.iter().map(|kind| kind.name()) {
            assert!(exported.contains(&format!("_ZTIN3RTI{}{name}E", name.len())), "{name}");
        }
    }
}

/// The checksums of an example federation with a member built for each of these RTIs.
fn checksums(stage: &Stage, members: [Vendor; 2], example: &str, flags: &[&str]) -> Vec<String> {
    let programs = members.map(|vendor| COMPILER.example(stage, vendor, example).unwrap());
    let rti = members[0].start(stage).unwrap();
    let start = |(index, program)| {
        let mut command = stage.command(program);
        command.args(["--work", "1", "--wait", "block"]).args(flags);
        Process::start(rti.enrol(&mut command, "Mixed", index, members.len())).unwrap()
    };
    let accounts = Account::of_all(programs.iter().enumerate().map(start).collect()).unwrap();
    Account::checksums(&accounts).into_iter().map(str::to_owned).collect()
}

#[test]
fn retracting_across_abis_gives_the_result_of_cancelling_by_message() {
    let stage = stage();
    let run = |members, cancel| checksums(&stage, members, "game_servers", &["--cancel", cancel]);
    assert_eq!(run([Vendor::Wide, Vendor::Narrow], "retract"), run([Vendor::Wide; 2], "message"));
}

#[test]
fn the_examples_give_the_results_that_they_give_on_openrti() {
    if !Vendor::OpenRti.is_installed() {
        return;
    }
    let stage = stage();
    for (example, flags) in
        [("vehicles", ["--steps", "200"]), ("game_servers", ["--cancel", "message"])]
    {
        let run = |vendor| checksums(&stage, [vendor; 2], example, &flags);
        assert_eq!(run(Vendor::Wide), run(Vendor::OpenRti));
    }
}
