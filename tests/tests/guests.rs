//! A federate that has moved still looks like one ordinary process.

use std::fs;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ChildStdin;

use paceline_testbed::{Host, Process, Rti, Stage};

use crate::{migrate, probe, stage, two_hosts, until_gone, until_it_advances};

struct Diarist {
    process: Process,
    input: ChildStdin,
    _rti: Rti,
}

impl Diarist {
    fn start(stage: &Stage, host: &Host, quirk: &str, first_line: &str) -> Self {
        let rti = stage.embedded_rti().unwrap();
        let mut command =
            stage.run(Some(host), &["--migrate", "callbacks"], probe(stage, "diarist", &[]));
        let mut process = Process::start(command.arg(quirk).envs(rti.environment.clone())).unwrap();
        let mut input = process.take_input().unwrap();
        writeln!(input, "{first_line}").unwrap();
        until_it_advances(host, "diarist");
        Self { process, input, _rti: rti }
    }

    /// The process that heard it.
    fn say(&mut self, word: &str) -> u32 {
        writeln!(self.input, "{word}").unwrap();
        self.process
            .wait_for(&format!("{word} in process "))
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }
}

/// Holds the logs in a diarist's folder to the last step that its output names.
#[track_caller]
pub fn assert_logs_are_complete(folder: &Path, output: &str) {
    let steps: u32 = output.trim().rsplit(' ').next().unwrap().parse().unwrap();
    let expected: String = (1..steps).map(|step| format!("{step}\n")).collect();
    for log in ["diary.log", "stream.log"] {
        assert_eq!(fs::read_to_string(folder.join(log)).unwrap(), format!("begun\n{expected}"));
    }
}

#[test]
fn its_streams_and_its_log_go_on_and_its_own_save_is_left_alone() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    fs::write(stage.path("state.sav"), "last week's").unwrap();
    fs::write(stage.path("state.old"), "the week before").unwrap();
    let mut diarist = Diarist::start(&stage, &a, "", "");
    let mut heard = vec![diarist.say("first")];
    for (to, word) in [("b", "second"), ("a", "third")] {
        migrate(&stage, &a, "diarist", to).unwrap();
        heard.push(diarist.say(word));
    }
    assert!(
        heard[0] == diarist.process.pid() && heard[1] != heard[0] && heard[2] != heard[1],
        "{heard:?}"
    );
    until_gone(heard[1]);
    diarist.say("quit");

    let ended = diarist.process.finish().unwrap();
    assert_eq!(ended.errors, "started\nfinished\n");
    let words: Vec<&str> =
        ended.output.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(words, ["press", "first", "second", "third", "quit"]);
    assert_logs_are_complete(&stage.path(""), &ended.output);
    assert_eq!(fs::read_to_string(stage.path("state.old")).unwrap(), "the week before");
    assert_eq!(fs::read_to_string(stage.path("state.sav")).unwrap(), "last week's");
}

#[test]
fn a_signal_reaches_the_guest_and_its_status_comes_back_with_no_controller_left() {
    let stage = stage();
    let hosts = two_hosts(&stage);
    let mut diarist = Diarist::start(&stage, &hosts[0], "", "");
    migrate(&stage, &hosts[0], "diarist", "b").unwrap();
    drop(hosts);
    diarist.say("alive");
    let ended = diarist.process.stop().unwrap();
    assert_eq!((ended.status.code(), &*ended.errors), (Some(7), "started\nterminated\n"));
}

#[test]
fn a_signal_during_the_save_reaches_the_guest() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let diarist = Diarist::start(&stage, &a, "interrupted", "");
    migrate(&stage, &a, "diarist", "b").unwrap();
    assert_eq!(diarist.process.finish().unwrap().status.code(), Some(7));
}

#[test]
fn the_home_dies_of_the_signal_that_killed_its_guest() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut diarist = Diarist::start(&stage, &a, "", "");
    migrate(&stage, &a, "diarist", "b").unwrap();
    writeln!(diarist.input, "abort").unwrap();
    assert_eq!(diarist.process.finish().unwrap().status.signal(), Some(libc::SIGABRT));
}

#[test]
fn a_guest_ends_with_its_home() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut diarist = Diarist::start(&stage, &a, "", "");
    migrate(&stage, &a, "diarist", "b").unwrap();
    let guest = diarist.say("who");
    assert!(Path::new(&format!("/proc/{guest}")).exists());
    // With the guest's words unread, its connections are reset and not closed.
    writeln!(diarist.input, "babble").unwrap();
    diarist.process.wait_for("babbling").unwrap();
    diarist.process.signal(libc::SIGSTOP);
    let stopped = || paceline_daemon::processes::is_stopped(diarist.process.pid() as i32);
    crate::eventually("the home to stop", stopped);
    diarist.process.signal(libc::SIGKILL);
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
        let mut diarist = Diarist::start(&stage, &a, quirk, first_line);
        fs::write(stage.path("taken"), "").unwrap();
        let complaint = migrate(&stage, &a, "diarist", "b").unwrap_err();
        assert!(complaint.contains(reason), "{complaint}");
        assert_eq!(diarist.say("quit"), diarist.process.pid());
        assert!(diarist.process.finish().unwrap().status.success());
        assert!(fs::read_to_string(stage.path("diary.log")).unwrap().starts_with("begun\n1\n2\n"));
    }
}
