//! A real federation in `status`, `top`, the report, exports and metrics.

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;

use paceline_testbed::{Host, Member, Process, Stage, Vendor, wait_for};
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};

use crate::{
    COMPILER, PASSIVE, eventually, examples, migrate, stage, two_hosts, until, until_it_advances,
};

const ENDLESS: &str = "--steps 9999999 --work 200 --wait block";

fn print(stage: &Stage, host: &Host, line: &[&str]) -> String {
    Process::run(&mut stage.paceline(Some(host), line)).unwrap().success().unwrap()
}

/// Copies of a child's descriptors, which keep its connections open.
fn descriptors(process: &Process) -> Vec<OwnedFd> {
    let pid = Pid::from_raw(process.pid() as i32).unwrap();
    let handle = pidfd_open(pid, PidfdFlags::empty()).unwrap();
    let copy = |number: i32| pidfd_getfd(&handle, number, PidfdGetfdFlags::empty()).ok();
    (3..16).filter_map(copy).collect()
}

#[test]
fn status_names_whom_the_others_wait_for_and_what_that_one_does() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let managed = Some((&a, &[][..]));
    let until_said = |text: &str| {
        let said =
            wait_for(text, || Ok(print(&stage, &a, &["status"]).contains(text).then_some(())));
        said.unwrap_or_else(|error| panic!("{error}:\n{}", print(&stage, &a, &["status"])))
    };
    for (culprit, signal, expected) in [
        ((managed, "--name heavy --work 90000000"), None, "for heavy, which is computing"),
        ((managed, "--name sleepy --step-ms 600000"), None, "for sleepy, which is not ticking"),
        ((managed, "--name frozen"), Some(libc::SIGSTOP), "for frozen, which is stopped"),
        ((None, "--name outsider"), Some(libc::SIGSTOP), "for a member without the shim"),
    ] {
        let members: [Member; 2] = [(managed, "--name patient"), culprit];
        let federates = examples.start(ENDLESS, &members).unwrap();
        if let Some(signal) = signal {
            until(&a, "patient", |it| it.pid == federates[0].pid() && it.time > Some(3.0));
            federates[1].signal(signal);
        }
        until_said(expected);
    }

    // The embedded RTI resigns a dead member at once, so it has to be kept from noticing.
    let federates =
        examples.start(ENDLESS, &[(managed, "--name left"), (managed, "--name dead")]).unwrap();
    until_it_advances(&a, "dead");
    let _connections = descriptors(&federates[1]);
    federates[1].signal(libc::SIGKILL);
    until_said("for dead, which is gone");
}

/// A terminal of its own.
struct Tmux<'a>(&'a Stage);

impl Tmux<'_> {
    fn run(&self, line: &[&str]) -> String {
        let mut command = self.0.command("tmux");
        command
            .args(["-u", "-f", "/dev/null", "-S", "tmux.sock"])
            .args(line)
            .env("LANG", "C.UTF-8");
        String::from_utf8(command.output().unwrap().stdout).unwrap()
    }

    #[track_caller]
    fn until_shown(&self, text: &str) -> String {
        let screen = || self.run(&["capture-pane", "-p"]);
        let shown = wait_for(text, || Ok(Some(screen()).filter(|screen| screen.contains(text))));
        shown.unwrap_or_else(|error| panic!("{error}:\n{}", screen()))
    }
}

impl Drop for Tmux<'_> {
    fn drop(&mut self) {
        self.run(&["kill-server"]);
    }
}

#[test]
fn top_shows_a_federation_in_80_columns_and_moves_a_federate_on_a_key() {
    let stage = stage();
    if stage.command("tmux").arg("-V").output().is_err() {
        return paceline_testbed::skip_outside_ci("tmux is not installed");
    }
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
    let _radar = examples
        .start(ENDLESS, &[(Some((&a, &["--migrate", "auto"])), "--name radar --step-ms 5")])
        .unwrap();
    until(&a, "radar", |it| it.carrier.is_some());
    let tmux = Tmux(&stage);
    let top = format!("{} top --dir host-a; echo left $?; read", env!("CARGO_BIN_EXE_paceline"));
    tmux.run(&["new-session", "-d", "-x", "80", "-y", "24", "bash", "-c", &top]);
    tmux.until_shown("radar");
    tmux.run(&["send-keys", "Enter"]);
    tmux.until_shown("timeAdvanceRequest");
    tmux.run(&["send-keys", "Enter", "m"]);
    tmux.until_shown("Move radar");
    tmux.run(&["send-keys", "Enter"]);
    until(&a, "radar", |it| it.host == "b");
    tmux.until_shown("a user asked");
    tmux.run(&["send-keys", "q"]);
    tmux.until_shown("left 0");
}

#[test]
fn an_awkward_name_stays_text_in_every_output_of_a_recorded_run() {
    let stage = stage();
    let a = stage.host("a", &[], &[PASSIVE, &["--metrics", "127.0.0.1:0"]].concat()).unwrap();
    let _b = stage.host("b", &[&a], PASSIVE).unwrap();
    let rti = stage.embedded_rti().unwrap();
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles");
    let mut command = stage.run(Some(&a), &["--migrate", "auto"], program.unwrap());
    rti.enrol(&mut command, "Range", 0, 1).args(ENDLESS.split(' ')).args([
        "--step-ms",
        "2",
        "--name",
    ]);
    let _federate =
        Process::start(command.arg(OsStr::from_bytes(b"=1<script>\"\x1b[2J\xff"))).unwrap();
    let name = "=1<script>\"\x1b[2J\\xff";
    until_it_advances(&a, name);
    migrate(&stage, &a, name, "b").unwrap();
    eventually("enough history", || {
        print(&stage, &a, &["export", "--format", "csv"]).lines().count() > 30
    });

    print(&stage, &a, &["report", "--out", "run.html"]);
    let mut scrape =
        TcpStream::connect(a.controller.wait_for("http://").unwrap().replace("/metrics", ""))
            .unwrap();
    scrape.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut metrics = String::new();
    scrape.read_to_string(&mut metrics).unwrap();
    let page = std::fs::read_to_string(stage.path("run.html")).unwrap();
    let table = print(&stage, &a, &["export", "--format", "csv"]);
    assert!(!page.contains("1<script>") && page.contains("1&#60;script&#62;"));
    assert!(!table.contains(",=1") && !table.contains(",\"=1"), "{table}");
    let lines = [
        &["status"][..],
        &["status", "--json"],
        &["export", "--format", "jsonl"],
        &["export", "--format", "perfetto"],
    ];
    let outputs = lines.map(|line| print(&stage, &a, line));
    for output in outputs.iter().chain([&page, &table, &metrics, &a.controller.printed()]) {
        assert!(output.contains("[2J") && !output.contains('\x1b'), "{output}");
    }

    // The same history feeds the forecasters and the simulator.
    assert!(
        print(&stage, &a, &["forecast", "host-a", "--column", "b", "--csv"])
            .starts_with("value,h1,h3,h5\n")
    );
    std::fs::write(
        stage.path("run.toml"),
        print(&stage, &a, &["simulate", "--from-history", "host-a"]),
    )
    .unwrap();
    assert!(
        print(&stage, &a, &["simulate", "run.toml", "--compare", "--json"])
            .contains("bound_seconds")
    );
}
