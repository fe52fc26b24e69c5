//! A federate that has moved still looks like one ordinary process.

use std::fs;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;

use paceline_testbed::repository;

use crate::log_writer::{LogWriter, assert_logs_are_complete};
use crate::{COMPILER, migrate, probe, stage, two_hosts, until_gone};

#[test]
fn its_streams_and_its_log_go_on_and_its_own_save_is_left_alone() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    fs::write(stage.path("state.sav"), "last week's").unwrap();
    fs::write(stage.path("state.old"), "the week before").unwrap();
    let mut log_writer = LogWriter::start(&stage, &a, "callbacks", "", "");
    let mut heard = vec![log_writer.say("first")];
    for (to, word) in [("b", "second"), ("a", "third")] {
        migrate(&stage, &a, "log_writer", to).unwrap();
        heard.push(log_writer.say(word));
    }
    assert!(
        heard[0] == log_writer.process.pid() && heard[1] != heard[0] && heard[2] != heard[1],
        "{heard:?}"
    );
    until_gone(heard[1]);
    log_writer.say("quit");

    let ended = log_writer.process.finish().unwrap();
    assert_eq!(ended.errors, "started\nfinished\n");
    let words: Vec<&str> =
        ended.output.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(words, ["press", "first", "second", "third", "quit"]);
    assert_logs_are_complete(&stage.path(""), &ended.output);
    assert_eq!(fs::read_to_string(stage.path("state.old")).unwrap(), "the week before");
    assert_eq!(fs::read_to_string(stage.path("state.sav")).unwrap(), "last week's");
}

#[test]
fn a_stream_that_a_library_opened_before_the_shim_started_is_flushed_at_a_move() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let source = repository("tests/federates/shim/early_log.cc");
    let library = COMPILER.compile(&source, &["-shared", "-fPIC"]).unwrap();
    let program = probe(&stage, "log_writer", &["-DEARLY_LOG", library.to_str().unwrap()]);
    let rti = stage.embedded_rti().unwrap();
    let mut command = stage.run(Some(&a), &["--migrate", "callbacks"], program);
    command.envs(rti.environment.clone());
    let mut log_writer = LogWriter::run(command, &a, "");
    migrate(&stage, &a, "log_writer", "b").unwrap();
    log_writer.say("quit");
    assert_logs_are_complete(&stage.path(""), &log_writer.process.finish().unwrap().output);
}

#[test]
fn a_signal_reaches_the_guest_and_its_status_comes_back_with_no_controller_left() {
    let stage = stage();
    let hosts = two_hosts(&stage);
    let mut log_writer = LogWriter::start(&stage, &hosts[0], "callbacks", "", "");
    migrate(&stage, &hosts[0], "log_writer", "b").unwrap();
    drop(hosts);
    log_writer.say("alive");
    let ended = log_writer.process.stop().unwrap();
    assert_eq!((ended.status.code(), &*ended.errors), (Some(7), "started\nterminated\n"));
}

#[test]
fn a_signal_during_the_save_reaches_the_guest() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let log_writer = LogWriter::start(&stage, &a, "callbacks", "interrupted", "");
    migrate(&stage, &a, "log_writer", "b").unwrap();
    assert_eq!(log_writer.process.finish().unwrap().status.code(), Some(7));
}

#[test]
fn the_home_dies_of_the_signal_that_killed_its_guest() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut log_writer = LogWriter::start(&stage, &a, "callbacks", "", "");
    migrate(&stage, &a, "log_writer", "b").unwrap();
    writeln!(log_writer.input, "abort").unwrap();
    assert_eq!(log_writer.process.finish().unwrap().status.signal(), Some(libc::SIGABRT));
}

#[test]
fn a_guest_ends_with_its_home() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut log_writer = LogWriter::start(&stage, &a, "callbacks", "", "");
    migrate(&stage, &a, "log_writer", "b").unwrap();
    let guest = log_writer.say("who");
    assert!(Path::new(&format!("/proc/{guest}")).exists());
    // With the guest's words unread, its connections are reset and not closed.
    writeln!(log_writer.input, "babble").unwrap();
    log_writer.process.wait_for("babbling").unwrap();
    log_writer.freeze();
    log_writer.process.signal(libc::SIGKILL);
    until_gone(guest);
}

#[test]
fn a_federate_whose_guest_would_not_be_the_same_stays_at_home() {
    for (quirk, first_line, reason) in [
        (
            "unrepeatable",
            "",
            "registerFederationSynchronizationPoint where the first gave it other arguments",
        ),
        ("forgetful", "", "without reading any file of its save"),
        ("exclusive", "", "the licence is taken"),
        ("", "seed 42", "reads settings from standard input"),
    ] {
        let stage = stage();
        let [a, _b] = two_hosts(&stage);
        let mut log_writer = LogWriter::start(&stage, &a, "callbacks", quirk, first_line);
        fs::write(stage.path("taken"), "").unwrap();
        let complaint = migrate(&stage, &a, "log_writer", "b").unwrap_err();
        assert!(complaint.contains(reason), "{complaint}");
        assert_eq!(log_writer.say("quit"), log_writer.process.pid());
        assert!(log_writer.process.finish().unwrap().status.success());
        assert!(fs::read_to_string(stage.path("stdio.log")).unwrap().starts_with("begun\n1\n2\n"));
    }
}
