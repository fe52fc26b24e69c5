//! Federates that a move would upset are refused or warned of, and the others still move.

use std::fs;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use paceline_history::Federate;
use paceline_testbed::{Ended, Host, Process, Rti, Stage, Vendor, repository};
use serde_json::Value;

use crate::machines::{TwoMachines, run_on};
use crate::{
    COMPILER, Refusal, eventually, migrate, probe, stage, two_hosts, until, until_it_advances,
};

/// Two hosts and an RTI.
struct Site<'a> {
    stage: &'a Stage,
    a: Host,
    _b: Host,
    rti: Rti,
}

impl<'a> Site<'a> {
    fn new(stage: &'a Stage) -> Self {
        let [a, _b] = two_hosts(stage);
        Self { stage, a, _b, rti: stage.embedded_rti().unwrap() }
    }

    fn launch(&self, command: &mut Command) -> Process {
        Process::start(command.envs(self.rti.environment.clone())).unwrap()
    }

    /// Returns once it has made some steps. It has the name of its quirk, which is its first argument.
    fn start(&self, carrier: &str, arguments: &[&str]) -> Process {
        let program = probe(self.stage, "quirks", &["-pthread"]);
        let mut command = self.stage.run(Some(&self.a), &["--migrate", carrier], program);
        let process = self.launch(command.args(arguments));
        until(&self.a, arguments[0], |it| it.time > Some(10.0));
        process
    }

    fn migrate(&self, name: &str) -> Result<Value, Refusal> {
        migrate(self.stage, &self.a, name, "b")
    }

    fn paceline(&self, arguments: &[&str]) -> Ended {
        Process::run(&mut self.stage.paceline(Some(&self.a), arguments)).unwrap()
    }

    /// Its status at this moment.
    fn status(&self, name: &str) -> Federate {
        until(&self.a, name, |_| true)
    }

    fn until_warned(&self, name: &str, text: &str) {
        until(&self.a, name, |it| it.warning.as_ref().is_some_and(|it| it.contains(text)));
    }

    fn touch(&self, name: &str) {
        fs::write(self.stage.path(name), "").unwrap();
    }

    fn until_there_is(&self, name: &str) {
        eventually(name, || self.stage.path(name).exists());
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.stage.path(name)).unwrap()
    }

    fn finish(&self, federate: Process) -> Ended {
        self.touch("stop");
        let ended = federate.finish().unwrap();
        assert!(ended.status.success(), "{ended:?}");
        fs::remove_file(self.stage.path("stop")).unwrap();
        ended
    }
}

/// A line for each step that a federate made, from `first` on.
fn steps(first: u32, ended: &Ended) -> String {
    let last = ended.errors.lines().last().unwrap().strip_suffix(" steps").unwrap();
    (first..=last.parse().unwrap()).map(|step: u32| format!("{step}\n")).collect()
}

#[track_caller]
fn assert_has(text: Option<&str>, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.is_some_and(|it| it.contains(part))), "{text:?}");
}

#[test]
fn a_federate_that_paces_itself_from_its_start_moves_only_on_request_and_with_a_warning() {
    let stage = stage();
    let site = Site::new(&stage);
    let quirks = ["sleeps-until", "counts-millis", "naps"];
    let _federates = quirks.map(|quirk| site.start("callbacks", &[quirk]));
    quirks.iter().for_each(|quirk| site.until_warned(quirk, "paces itself by the clock"));

    let drained = site.paceline(&["drain", "a"]);
    assert_eq!(drained.output.matches("paces itself by the clock").count(), 3, "{drained:?}");
    assert!(quirks.iter().all(|quirk| site.status(quirk).host == "a"));

    let moved = site.paceline(&["migrate", "naps", "--to", "b", "--json"]);
    let json: Value = serde_json::from_str(&moved.output).unwrap();
    assert_has(json["warning"].as_str(), &["start time that its save omits", "move by image"]);
    assert_has(Some(&moved.errors), &["warning: naps", json["warning"].as_str().unwrap()]);
    assert_eq!(site.status("naps").host, "b");
}

#[test]
fn pacing_by_the_step_or_moving_by_image_brings_no_warning() {
    let stage = stage();
    let site = Site::new(&stage);
    for (carrier, quirk) in [("auto", "sleeps-until"), ("callbacks", "steady")] {
        let federate = site.start(carrier, &[quirk]);
        for to in ["b", "a"] {
            let before = site.status(quirk).time.unwrap();
            until(&site.a, quirk, |it| it.time > Some(before + 20.0));
            assert_eq!(migrate(&stage, &site.a, quirk, to).unwrap()["warning"], Value::Null);
        }
        let ended = site.finish(federate);
        assert!(!ended.errors.contains("paceline"), "{ended:?}");
    }
}

#[test]
fn a_federate_that_never_had_to_wait_at_home_says_why_it_waits_as_a_guest() {
    let stage = stage();
    let site = Site::new(&stage);
    let federate = site.start("callbacks", &["lags"]);
    until(&site.a, "lags", |it| it.time > Some(150.0));
    site.migrate("lags").unwrap();
    federate.wait_for("It seems to pace itself from a start time that its save omits").unwrap();
    site.until_warned("lags", "paces itself by the clock");
}

#[test]
fn a_start_up_that_picks_a_new_name_for_its_output_is_refused_and_leaves_nothing_behind() {
    for (quirk, name) in [
        ("run-log", "run-2/out.log"),
        ("run-frames", "run-2"),
        ("pid-log", "out-"),
        ("time-log", "out-"),
    ] {
        let stage = stage();
        let site = Site::new(&stage);
        let federate = site.start("callbacks", &[quirk]);
        let listing = || fs::read_dir(stage.path("")).unwrap().map(|it| it.unwrap().path());
        let before: Vec<_> = listing().collect();
        let parts = ["picks a new name each time", name, "give it a fixed name"];
        assert_has(site.migrate(quirk).err().as_deref(), &parts);
        assert_has(site.status(quirk).obstacle.as_deref(), &parts);
        let ended = site.finish(federate);
        assert!(listing().all(|it| before.contains(&it) || it.ends_with("state.sav")), "{quirk}");
        if quirk == "run-log" {
            assert_eq!(site.read("run-1/out.log"), steps(1, &ended));
        } else if quirk == "late-log" {
            assert_has(Some(&ended.errors), &["has emptied", "out.log.before-move-1"]);
            assert_eq!(
                site.read("out.log.before-move-1") + &site.read("out.log"),
                steps(2, &ended)
            );
        }
    }
}

#[test]
fn the_commands_of_a_repeated_start_up_destroy_no_output() {
    let stage = stage();
    let site = Site::new(&stage);
    let federate = site.start("callbacks", &["clears"]);
    site.migrate("clears").unwrap();
    until_it_advances(&site.a, "clears");
    let ended = site.finish(federate);
    assert_eq!(site.read("out/out.log"), steps(0, &ended));

    let federate = site.start("callbacks", &["pipes"]);
    assert_has(site.migrate("pipes").err().as_deref(), &["goes on writing", "/out.log"]);
    let ended = site.finish(federate);
    assert_eq!(site.read("out.log"), steps(1, &ended));
}

#[test]
fn output_that_may_be_split_keeps_a_federate_from_all_but_a_requested_move() {
    for (quirk, warning) in [
        ("pid-note", "a second run of its start-up makes"),
        ("mkstemp", "which a restored copy does not have open"),
        ("late-log", "out.log, which a restored copy does not have open"),
        ("run-saved", "run-2, so later output may go there"),
    ] {
        let stage = stage();
        let site = Site::new(&stage);
        let federate = site.start("callbacks", &[quirk]);
        let drained = site.paceline(&["drain", "a"]).output;
        assert_has(Some(&drained), &[&format!("{quirk} stays: only `paceline migrate`"), warning]);
        assert_has(site.status(quirk).warning.as_deref(), &[warning]);
        assert_has(site.migrate(quirk).unwrap()["warning"].as_str(), &[warning]);
        until_it_advances(&site.a, quirk);
        let ended = site.finish(federate);
        if quirk == "run-saved" {
            assert_eq!(site.read("run-1/out.log"), steps(1, &ended));
        }
    }
}

#[test]
fn a_federate_is_not_moved_away_from_its_local_viewer() {
    let stage = stage();
    let Some(machines) = TwoMachines::start(&stage, [":", ":"]) else { return };
    let TwoMachines { north, a, .. } = &machines;
    let program = probe(&stage, "quirks", &["-pthread"]);
    let start = |carrier: &str, quirk: &str| {
        let mut command = run_on(&stage, (north, a), &["--migrate", carrier], &program);
        Process::start(command.args([quirk, "5005"])).unwrap()
    };
    for (carrier, quirk, viewer) in [
        ("callbacks", "udp", "UDP 127.0.0.1:5005"),
        ("callbacks", "tcp", "TCP 127.0.0.1:5005"),
        ("auto", "unix", "Unix socket viewer.sock"),
    ] {
        let views = start("off", &format!("views-{quirk}"));
        views.wait_for("viewing").unwrap();
        let _federate = start(carrier, quirk);
        until(a, quirk, |it| it.warning.as_ref().is_some_and(|it| it.contains(viewer)));
        let parts = [viewer, "nothing listens at that address there", "every host reaches"];
        assert_has(migrate(&stage, a, quirk, "b").err().as_deref(), &parts);
        assert_eq!(until_it_advances(a, quirk).host, "a");
    }

    let federate = start("image", "udp-later");
    until_it_advances(a, "udp-later");
    assert_eq!(migrate(&stage, a, "udp-later", "b").unwrap()["warning"], Value::Null);
    fs::write(north.path("send"), "").unwrap();
    federate.wait_for("UDP 127.0.0.1:5005, which since its move means its new host").unwrap();
}

#[test]
fn a_federate_still_moves_to_where_its_viewer_is_reached() {
    let stage = stage();
    let site = Site::new(&stage);
    let viewer = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = viewer.local_addr().unwrap().port().to_string();
    let federate = site.start("callbacks", &["udp", &port]);
    let moved = site.migrate("udp").unwrap();
    assert_has(moved["warning"].as_str(), &[&format!("UDP 127.0.0.1:{port}")]);
    viewer.set_nonblocking(true).unwrap();
    while viewer.recv(&mut [0; 9]).is_ok() {}
    eventually("a datagram from the guest", || viewer.recv(&mut [0; 9]).is_ok());
    assert!(!site.finish(federate).errors.contains("paceline"));
}

#[test]
fn a_federate_that_listens_has_a_warning_and_stays_while_it_has_a_client() {
    let stage = stage();
    let site = Site::new(&stage);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let port = address.port().to_string();
    let _servers = ["serves-tcp", "serves-udp"].map(|quirk| site.start("auto", &[quirk, &port]));
    site.until_warned("serves-udp", &format!("a UDP socket bound to {address}"));
    let listening = format!("a TCP socket listening on {address}");
    site.until_warned("serves-tcp", &listening);
    let _client = TcpStream::connect(address).unwrap();
    site.until_there_is("accepted");
    assert_has(
        site.migrate("serves-tcp").err().as_deref(),
        &[
            &format!("by image, it has {listening}, as descriptor "),
            &format!("By callbacks, it serves a client at TCP {address}"),
        ],
    );
}

#[test]
fn wide_streams_and_streams_that_were_handed_on_are_flushed() {
    let stage = stage();
    let site = Site::new(&stage);
    let federate = site.start("callbacks", &["streams"]);
    site.migrate("streams").unwrap();
    until_it_advances(&site.a, "streams");
    let ended = site.finish(federate);
    assert_eq!(ended.output, steps(1, &ended));
    assert_eq!(
        [site.read("wide.log"), site.read("handed.log")],
        [0, 0].map(|it| steps(it, &ended))
    );
}

#[test]
fn a_save_that_hangs_does_not_hold_a_signal_to_end_at_home_or_in_a_guest() {
    for as_guest in [false, true] {
        let stage = stage();
        let site = Site::new(&stage);
        let federate = site.start("callbacks", &["hangs"]);
        if as_guest {
            site.migrate("hangs").unwrap();
        }
        site.touch("hang");
        let line = ["migrate", "hangs", "--to", if as_guest { "a" } else { "b" }];
        let _mover = Process::start(&mut stage.paceline(Some(&site.a), &line)).unwrap();
        site.until_there_is("hanging");
        assert_eq!(federate.stop().unwrap().status.signal(), Some(libc::SIGTERM));
    }
}

#[test]
fn links_and_modes_that_a_save_replaces_are_put_back() {
    let stage = stage();
    let site = Site::new(&stage);
    fs::write(stage.path("first.sav"), "last week's").unwrap();
    fs::write(stage.path("secret"), "mine").unwrap();
    fs::set_permissions(stage.path("secret"), fs::Permissions::from_mode(0o640)).unwrap();
    fs::write(stage.path("second.sav"), "the week before").unwrap();
    std::os::unix::fs::symlink("first.sav", stage.path("state.sav")).unwrap();
    let _federate = site.start("callbacks", &["links"]);
    site.migrate("links").unwrap();
    assert_eq!(fs::read_link(stage.path("state.sav")).unwrap().as_os_str(), "first.sav");
    let contents = ["first.sav", "second.sav", "secret"].map(|name| site.read(name));
    assert_eq!(contents, ["last week's", "the week before", "mine"]);
    assert_eq!(fs::metadata(stage.path("secret")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_thread_that_stayed_at_home_does_not_overwrite_what_the_guest_has_counted() {
    let stage = stage();
    let site = Site::new(&stage);
    let federate = site.start("callbacks", &["straggler"]);
    site.migrate("straggler").unwrap();
    let moved_at = site.status("straggler").time.unwrap();
    until(&site.a, "straggler", |it| it.time > Some(moved_at + 5.0));
    site.touch("rest");
    site.until_there_is("resting");
    site.touch("tick");
    site.until_there_is("ticking");
    // The home parks it for good inside that tick.
    let waits = |task: fs::DirEntry| {
        let read = |name: &str| fs::read_to_string(task.path().join(name)).unwrap_or_default();
        task.file_name() != *federate.pid().to_string()
            && read("comm") == "quirks\n"
            && read("wchan").contains("futex")
    };
    let tasks = || fs::read_dir(format!("/proc/{}/task", federate.pid())).unwrap().flatten();
    eventually("the thread to be parked", || tasks().any(waits));
    let record = paceline_monitor::Record::open(&site.a.dir.live_records()[0]).unwrap();
    assert!(record.totals().time.unwrap().0 > moved_at + 5.0, "{:?}", record.totals());
}

#[test]
fn a_library_that_the_federate_shares_with_its_rti_keeps_its_exit_handlers() {
    let stage = stage();
    let site = Site::new(&stage);
    let source = repository("tests/federates/shim/layered.cc");
    let library = |name: &str, flags: &[&str]| {
        let soname = format!("-Wl,-soname,lib{name}.so");
        let flags = [&["-Wl,--no-as-needed", "-shared", "-fPIC", &soname], flags].concat();
        let built = match name {
            "layer" => COMPILER.federate(&stage, Vendor::Wide, &source, &flags),
            _ => COMPILER.compile(&source, &flags),
        };
        let built = built.unwrap();
        fs::copy(&built, stage.path(format!("lib{name}.so"))).unwrap();
        built.display().to_string()
    };
    let logging = library("logging", &["-DLIBRARY=logging"]);
    let transport = library("transport", &["-DLIBRARY=transport"]);
    let layer = library("layer", &["-DLAYER", &logging, &transport, "-ldl"]);
    let flags = ["-Wl,--no-as-needed", &layer, &logging, &transport];
    let program = COMPILER.federate(&stage, Vendor::Wide, &source, &flags).unwrap();
    let mut command = stage.run(Some(&site.a), &["--migrate", "image"], program);
    let federate = site.launch(command.env("LD_LIBRARY_PATH", stage.path("")));
    site.status("layered");
    site.migrate("layered").unwrap();
    assert_eq!(site.finish(federate).output, "logging has ended\n");
}

#[test]
fn a_federate_with_a_thread_and_no_save_code_shows_both_obstacles_before_any_move() {
    let stage = stage();
    let site = Site::new(&stage);
    let program = probe(&stage, "runtime", &["-pthread"]);
    fs::create_dir(stage.path("inner")).unwrap();
    let _federate =
        site.launch(stage.run(Some(&site.a), &["--migrate", "auto"], program).arg("thread"));
    let seen = until(&site.a, "runtime", |it| it.obstacle.is_some() || it.carrier.is_some());
    let parts = [
        "by image, it has threads of its own; run it on one thread",
        "By callbacks, it ignores initiateFederateSave",
        "give it code to save and restore",
    ];
    assert_eq!(seen.carrier, None);
    assert_has(seen.obstacle.as_deref(), &parts);
    assert_has(site.migrate("runtime").err().as_deref(), &parts);
}

#[test]
fn a_refusal_under_auto_gives_both_reasons_and_stays_in_the_status_and_the_what_if() {
    let stage = stage();
    let site = Site::new(&stage);
    let federate = site.start("auto", &["deaf"]);
    let parts = ["by image, it has threads", "By callbacks, it ignores initiateFederateSave; have"];
    let drained = site.paceline(&["drain", "a"]).output;
    assert_has(Some(&drained), &parts);
    assert_eq!(drained.matches("deaf stays").count(), 1, "{drained}");
    // Past the next time that its controller has it looked at.
    let refused_at = site.status("deaf").time.unwrap();
    until(&site.a, "deaf", |it| {
        assert_has(it.obstacle.as_deref(), &parts);
        assert_eq!(it.carrier, None);
        it.time > Some(refused_at + 150.0)
    });
    site.finish(federate);
    let what_if = site.paceline(&["simulate", "--from-history", "host-a"]);
    assert_has(Some(&what_if.output), &["movable = false"]);
}

#[test]
fn a_slow_move_says_what_it_is_waiting_for() {
    let stage = stage();
    let site = Site::new(&stage);
    let _federate = site.start("callbacks", &["steady"]);
    site.touch("rest");
    site.until_there_is("resting");
    let line = ["migrate", "steady", "--to", "b", "--json"];
    let mover = Process::start(&mut stage.paceline(Some(&site.a), &line)).unwrap();
    mover.wait_for("waiting for steady to call tick").unwrap();
    fs::remove_file(stage.path("rest")).unwrap();
    let output = mover.finish().unwrap().success().unwrap();
    assert_eq!(serde_json::from_str::<Value>(&output).unwrap()["carrier"], "callbacks");
}

#[test]
fn a_start_up_that_goes_on_is_an_obstacle_until_it_ends() {
    let stage = stage();
    let site = Site::new(&stage);
    site.touch("dawdle");
    let program = probe(&stage, "quirks", &["-pthread"]);
    let _federate =
        site.launch(stage.run(Some(&site.a), &["--migrate", "callbacks"], program).arg("steady"));
    let seen = until(&site.a, "steady", |it| it.obstacle.is_some());
    assert_has(seen.obstacle.as_deref(), &["not yet waited for a time advance"]);
    let line = ["migrate", "steady", "--to", "b"];
    let mover = Process::start(&mut stage.paceline(Some(&site.a), &line)).unwrap();
    mover.wait_for("for steady to ask for its first time advance").unwrap();
    fs::remove_file(stage.path("dawdle")).unwrap();
    mover.finish().unwrap().success().unwrap();
    assert_eq!(site.status("steady").obstacle, None);
}
