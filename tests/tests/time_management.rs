//! Who regulates and who is constrained, and so who can be waiting for whom.

use std::io::Write;
use std::process::{ChildStdin, Command};

use paceline_history::{Federate, Sample};
use paceline_testbed::{Host, Process, Rti, Stage, Vendor, repository, wait_for};

use crate::{COMPILER, PASSIVE, examples, migrate, stage, two_hosts, until};

/// A federate that changes its time management when it is told to.
pub struct Scripted {
    pub process: Process,
    input: ChildStdin,
    told: usize,
}

impl Scripted {
    /// With the shim if it is given a host.
    pub fn command(stage: &Stage, vendor: Vendor, host: Option<&Host>, name: &str) -> Command {
        let source = repository("tests/federates/shim/scripted.cc");
        let program = COMPILER.federate(stage, vendor, &source, &[]).unwrap();
        let mut command = match host {
            Some(_) => stage.run(host, &["--migrate", "image"], program),
            None => stage.command(program),
        };
        command.arg(name);
        command
    }

    pub fn start(command: &mut Command, lines: &[&str]) -> Self {
        let mut process = Process::start(command).unwrap();
        let mut scripted = Self { input: process.take_input().unwrap(), process, told: 0 };
        lines.iter().for_each(|line| scripted.tell(line));
        scripted
    }

    pub fn join(rti: &Rti, mut command: Command, lines: &[&str]) -> Self {
        command.envs(rti.environment.clone()).env("FEDERATION_PREFIX", &rti.prefix);
        Self::start(&mut command, lines)
    }

    /// Waits until it has obeyed. The number makes each answer a new one.
    pub fn tell(&mut self, line: &str) {
        self.told += 1;
        let line = format!("{line} #{}", self.told);
        writeln!(self.input, "{line}").unwrap();
        self.process.wait_for(&format!("did {line}")).unwrap();
    }
}

/// Regulates, is constrained, and advances for as long as it may.
pub const IN_STEP: &[&str] = &["regulate 1", "constrain", "advance 1e9"];

#[track_caller]
pub fn until_sample(host: &Host, condition: impl Fn(&Sample) -> bool) -> Sample {
    wait_for("a status", || Ok(Some(host.status()?).filter(&condition))).unwrap_or_else(|error| {
        panic!("{error}: {:#?}\n{}", host.status(), host.controller.printed())
    })
}

fn management(it: &Federate) -> (Option<bool>, Option<bool>, Option<f64>) {
    (it.regulating, it.constrained, it.lookahead)
}

#[test]
fn status_follows_time_management_at_home_and_away() {
    for vendor in Vendor::MEASURED.into_iter().filter(|vendor| vendor.is_installed()) {
        let stage = stage();
        let rti = vendor.start(&stage).unwrap();
        let [a, b] = two_hosts(&stage);
        let mut scripted =
            Scripted::join(&rti, Scripted::command(&stage, vendor, Some(&a), "it"), &[]);
        let shown = || management(&until(&b, "it", |_| true));
        assert_eq!(shown(), (Some(false), Some(false), None));
        for to in ["b", "a"] {
            for (line, regulating, constrained, lookahead) in [
                ("regulate 2", true, false, Some(2.0)),
                ("constrain", true, true, Some(2.0)),
                ("unregulate", false, true, None),
                ("regulate 0.5", true, true, Some(0.5)),
                ("lookahead 3", true, true, Some(3.0)),
                ("unconstrain", true, false, Some(3.0)),
            ] {
                scripted.tell(line);
                let expected = (Some(regulating), Some(constrained), lookahead);
                assert_eq!(shown(), expected, "{vendor:?} after {line}");
            }
            migrate(&stage, &a, "it", to).unwrap();
            assert_eq!(shown(), (Some(true), Some(false), Some(3.0)));
            scripted.tell("unregulate");
        }
        // CERTI lets an ambassador join only once.
        if vendor != Vendor::Certi {
            scripted.tell("constrain");
            scripted.tell("rejoin");
            assert_eq!(shown(), (Some(false), Some(false), None));
        }
    }
}

#[test]
fn time_management_is_in_the_json_after_a_move_by_callbacks() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
    let member = (Some((&a, &["--migrate", "callbacks"][..])), "--name mover");
    let _federates = examples.start("--steps 999999 --step-ms 5 --wait block", &[member]).unwrap();
    crate::until_it_advances(&a, "mover");
    migrate(&stage, &a, "mover", "b").unwrap();
    let status = Process::run(&mut stage.paceline(Some(&a), &["status", "--json"])).unwrap();
    let json: serde_json::Value = serde_json::from_str(&status.success().unwrap()).unwrap();
    let shown = ["regulating", "constrained", "lookahead"].map(|key| &json["federates"][0][key]);
    assert_eq!(serde_json::json!(shown), serde_json::json!([true, true, 1.0]));
}

#[test]
fn a_member_that_does_not_regulate_is_never_the_one_that_is_waited_for() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let join = |host, name, lines: &[&str]| {
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, host, name), lines)
    };
    let _logger = join(Some(&a), "logger", &["constrain", "advance 1"]);
    until(&a, "logger", |it| it.time == Some(1.0));
    let mut slow = join(Some(&a), "slow", &["regulate 1", "advance 10"]);
    let _outsider = join(None, "outsider", &["regulate 1", "advance 20"]);
    let _eager = join(Some(&a), "eager", IN_STEP);
    let stalled_at = |time: f64| {
        // The cycle in which it got there is over once it has no speed.
        until(&a, "eager", |it| it.time == Some(time) && it.speed.is_none());
        until_sample(&a, |sample| !sample.stalls.is_empty())
    };
    let blocking = |sample: &Sample| -> Vec<String> {
        sample.federates.iter().filter(|it| it.blocking).map(|it| it.name.clone()).collect()
    };

    let sample = stalled_at(10.0);
    assert_eq!(sample.stalls[0].federate.as_deref(), Some("slow"));
    assert_eq!(blocking(&sample), ["slow"]);
    let leads: Vec<_> = sample.federates.iter().map(|it| (&*it.name, it.lead)).collect();
    assert_eq!(leads, [("eager", Some(0.0)), ("logger", Some(-9.0)), ("slow", Some(0.0))]);

    slow.tell("unregulate");
    let sample = stalled_at(20.0);
    assert_eq!((&sample.stalls[0].federate, blocking(&sample)), (&None, vec![]));

    slow.process.signal(libc::SIGKILL);
    let sample = until_sample(&a, |sample| sample.federates.len() == 2);
    assert_eq!(sample.stalls[0].federate, None);

    let history = Process::run(&mut stage.paceline(Some(&a), &["export", "--format", "csv"]));
    let history = history.unwrap().success().unwrap();
    let blocking = history.lines().next().unwrap().split(',').position(|it| it == "blocking");
    let rows = history.lines().filter(|row| row.contains(",logger,"));
    let marks: Vec<_> = rows.map(|row| row.split(',').nth(blocking.unwrap()).unwrap()).collect();
    assert!(!marks.is_empty() && marks.iter().all(|mark| *mark == "false"), "{history}");
}

#[test]
fn pacing_does_not_slow_a_federation_for_a_member_that_does_not_regulate() {
    let stage = stage();
    let flags = [PASSIVE, &["--shares", "shim"]].concat();
    let rti = stage.embedded_rti().unwrap();
    let a = stage.host("a", &[], &flags).unwrap();
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let mut light = stage.run(Some(&a), &[], program);
    rti.enrol(&mut light, "Hazards", 0, 1).args(["--steps", "999999999", "--name", "light"]);
    let _light = Process::start(&mut light).unwrap();
    crate::until_it_advances(&a, "light");
    let logger = Scripted::command(&stage, Vendor::Wide, Some(&a), "logger");
    let _logger = Scripted::join(&rti, logger, &["work 0.05", "advance 1e9"]);
    let logger = until(&a, "logger", |it| it.steps > 10 && it.share.is_some());
    let light = until(&a, "light", |_| true);
    assert!(light.share.unwrap() > 0.99 * logger.share.unwrap(), "{light:?} {logger:?}");
}
