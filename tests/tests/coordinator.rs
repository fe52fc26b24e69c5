//! The controllers' hold on a move: it can be cancelled, holds up no other, and tells its story.

use std::collections::BTreeSet;

use paceline_testbed::{Account, Ended, Host, Member, Process, Release, Stage, Tripwire, Vendor};
use serde_json::{Value, json};

use crate::{
    COMPILER, HELD, PASSIVE, assert_same_as_plain, descendants, eventually, examples, hold, let_go,
    migrate, stage, two_hosts, until, until_gone, until_it_advances,
};

const COMMON: &str = "--steps 3000 --work 5 --wait block";
const MOVABLE: &[&str] = &["--migrate", "callbacks"];

/// Passive hosts `a` and `b` that log each move's story.
fn two_debug_hosts(stage: &Stage) -> [Host; 2] {
    let flags = [PASSIVE, &["--log", "debug"]].concat();
    let a = stage.host("a", &[], &flags).unwrap();
    let b = stage.host("b", &[&a], &flags).unwrap();
    [a, b]
}

fn start(stage: &Stage, host: &Host, line: &str) -> Process {
    Process::start(&mut stage.paceline(Some(host), &Vec::from_iter(line.split(' ')))).unwrap()
}

fn run(stage: &Stage, host: &Host, line: &str) -> Ended {
    start(stage, host, line).finish().unwrap()
}

/// The orders, outcomes and cancellations that lie beside a host's records, and their drafts.
fn message_files(host: &Host) -> Vec<String> {
    let entries = host.dir.federates().read_dir().unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| [".order", ".outcome", ".cancel"].iter().any(|it| name.contains(it)))
        .collect()
}

/// Cancels one move after another, each a step later, until that is too late.
fn cancel_at_each_step(carrier: &str) {
    let mut stage = stage();
    let tripwire = Tripwire::lay(COMPILER, &mut stage).unwrap();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, b] = two_debug_hosts(&stage);
    let flags = ["--migrate", carrier];
    let members: [Member; 2] = [(Some((&a, &flags)), "--name mover"), (None, HELD)];
    hold(&stage);
    let federates = examples.start(COMMON, &members).unwrap();

    for step in 0.. {
        until_it_advances(&a, "mover");
        let mut cancel = None;
        let mut started = Vec::new();
        let at_step = || {
            started = descendants(&b);
            cancel = Some(start(&stage, &b, "migrate --cancel mover --json"));
            let asked = || a.controller.printed().matches("the home is asked to cancel").count();
            eventually("the home to be asked", || asked() > step);
            Release::Unharmed
        };
        let moved = tripwire.migrate((&stage, &a), ["mover", "b"], step, at_step).unwrap();
        let moved = moved.expect("the last step comes after the commit");
        let cancel = cancel.unwrap().finish().unwrap();
        let said: Value = serde_json::from_str(&cancel.output).unwrap();
        assert_eq!(message_files(&a), [""; 0], "step {step}");

        if moved.status.success() {
            assert!(step >= 9, "it was too late at step {step}");
            assert_eq!(said, json!({ "cancelled": false, "host": "b" }));
            assert!(cancel.status.code() == Some(1) && cancel.errors.contains("too late"));
            break;
        }
        assert!(moved.errors.contains("mover stays on a: the move was cancelled"), "{moved:?}");
        assert!(cancel.status.success(), "{cancel:?}");
        assert_eq!(said, json!({ "cancelled": true, "host": "a" }));
        let federate = until(&a, "mover", |_| true);
        assert_eq!((&*federate.host, federate.migrations), ("a", 0), "step {step}");
        assert!(!started.is_empty());
        started.iter().for_each(|pid| until_gone(*pid as u32));
        eventually("the supervisor and its guest to end", || descendants(&b).is_empty());
    }

    assert_eq!(until_it_advances(&a, "mover").host, "b");
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), COMMON, &members);
}

#[test]
fn a_move_by_callbacks_can_be_cancelled_at_each_step_before_its_commit() {
    cancel_at_each_step("callbacks");
}

#[test]
fn a_move_by_image_can_be_cancelled_at_each_step_before_its_commit() {
    cancel_at_each_step("image");
}

#[test]
fn an_order_that_the_home_has_not_taken_is_withdrawn_and_the_history_says_how_it_failed() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, b] = two_hosts(&stage);
    let members: [Member; 2] = [(Some((&a, MOVABLE)), "--name mover"), (None, HELD)];
    hold(&stage);
    let federates = examples.start(COMMON, &members).unwrap();
    until_it_advances(&a, "mover");
    let idle = run(&stage, &b, "migrate --cancel mover");
    assert!(idle.status.code() == Some(1) && idle.errors.contains("not on the move"), "{idle:?}");
    assert_eq!(run(&stage, &b, "migrate --cancel mover --to b").status.code(), Some(2));

    federates[0].signal(libc::SIGSTOP);
    eventually("it to stop", || paceline_daemon::processes::is_stopped(federates[0].pid() as i32));
    let moving = start(&stage, &a, "migrate mover --to b");
    eventually("the order", || message_files(&a).iter().any(|name| name.ends_with(".order")));
    let said = run(&stage, &b, "migrate --cancel mover").success().unwrap();
    assert_eq!(said, "mover stays on a: the move was cancelled in time\n");
    assert_eq!(moving.finish().unwrap().status.code(), Some(1));
    assert_eq!(message_files(&a), [""; 0]);
    eventually("the supervisor to end", || descendants(&b).is_empty());
    federates[0].signal(libc::SIGCONT);

    for host in [&a, &b] {
        host.status().unwrap();
        let export = run(&stage, host, "export --format jsonl").success().unwrap();
        let mut lines = export.lines().map(|line| line.parse::<Value>().unwrap());
        let line = lines.find(|line| line["event"].is_object()).unwrap();
        assert_eq!(line["event"]["outcome"]["refused"]["cause"], "the move was cancelled");
        let failure = json!({ "phase": "order", "kind": "cancelled", "transient": true });
        assert_eq!(line["failure"], failure);
    }

    assert_eq!(until_it_advances(&a, "mover").host, "a");
    migrate(&stage, &a, "mover", "b").unwrap();
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), COMMON, &members);
}

#[test]
fn the_planner_moves_another_federate_while_one_of_its_moves_is_stuck() {
    let mut stage = stage();
    let tripwire = Tripwire::lay(COMPILER, &mut stage).unwrap();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
    // The planner sends each federate that starts on a drained host away, whatever the load.
    run(&stage, &a, "drain a").success().unwrap();
    let members = |name| -> [Member; 2] { [(Some((&a, MOVABLE)), name), (None, HELD)] };
    hold(&stage);
    tripwire.arm(0).unwrap();
    let first = examples.start(COMMON, &members("--name stuck")).unwrap();
    eventually("the first move to get stuck", || tripwire.has_tripped());

    let second = examples.start(COMMON, &members("--name other")).unwrap();
    until(&a, "other", |it| it.host == "b");
    assert_eq!(until(&a, "stuck", |_| true).host, "a");

    tripwire.release(Release::Unharmed).unwrap();
    until(&a, "stuck", |it| it.host == "b");
    let log = a.controller.printed();
    assert!(!log.contains("stays on"), "{log}");
    let_go(&stage);
    for (federates, name) in [(first, "--name stuck"), (second, "--name other")] {
        let accounts = Account::of_all(federates).unwrap();
        assert_same_as_plain(&examples, &accounts, COMMON, &members(name));
    }
}

#[test]
fn the_debug_log_tells_the_story_of_a_move_under_one_id_on_both_hosts() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, b] = two_debug_hosts(&stage);
    let members: [Member; 2] = [(Some((&a, MOVABLE)), "--name mover"), (None, HELD)];
    hold(&stage);
    let _federates = examples.start(COMMON, &members).unwrap();
    until_it_advances(&a, "mover");
    migrate(&stage, &b, "mover", "b").unwrap();
    a.controller.wait_for("moved mover from a to b").unwrap();
    b.controller.wait_for("the move has ended").unwrap();

    let logs = [&a, &b].map(|host| host.controller.printed());
    let span_of = |line: &str| Some(line.split_once("move{")?.1.split_once("}: ")?.0.to_owned());
    let spans = BTreeSet::from_iter(logs.iter().flat_map(|log| log.lines()).filter_map(span_of));
    let [span] = &Vec::from_iter(spans)[..] else { panic!("{logs:#?}") };
    assert!(span.starts_with("id=") && span.ends_with(" federate=mover from=a to=b"), "{span}");
    let stories: [&[&str]; 2] = [
        &[
            "the move begins: a user asked for it requester=User",
            "phase=admit",
            "phase=order",
            "in this phase phase=prepare",
            "in this phase phase=save",
            "in this phase phase=transfer",
            "in this phase phase=restore",
            "in this phase phase=commit",
            "moved mover from a to b",
        ],
        &["a supervisor waits at", "the move has ended called_off=false"],
    ];
    for (log, story) in logs.iter().zip(stories) {
        let mut lines = log.lines().filter(|line| line.contains(span));
        for part in story {
            assert!(lines.any(|line| line.contains(part)), "no {part:?} in its place:\n{log}");
        }
    }
}
