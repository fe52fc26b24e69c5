//! The files that release 277b531 wrote still open, and mean the same.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use paceline_history::Sample;
use paceline_testbed::{Account, Process, Stage, repository};
use serde_json::Value;

use crate::{eventually, stage};

/// Puts the release's files into the stage's folder, with the modes that `keygen` gave the keys.
fn unpack(stage: &Stage) {
    let files = repository("tests/releases/277b531").join(".");
    Process::run(stage.command("cp").arg("-r").arg(files).arg(".")).unwrap().success().unwrap();
    fs::set_permissions(stage.path("keys"), Permissions::from_mode(0o700)).unwrap();
    for key in fs::read_dir(stage.path("keys")).unwrap() {
        fs::set_permissions(key.unwrap().path(), Permissions::from_mode(0o600)).unwrap();
    }
}

fn start(stage: &Stage, line: &str) -> Process {
    let words: Vec<&str> = line.split(' ').collect();
    Process::start(&mut stage.paceline(None, &words)).unwrap()
}

#[track_caller]
fn run(stage: &Stage, line: &str) -> String {
    start(stage, line).finish().unwrap().success().unwrap()
}

fn read(stage: &Stage, file: &str) -> String {
    fs::read_to_string(stage.path(file)).unwrap()
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// Whether `new` has all that `old` has. A later release may add keys.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[track_caller]
fn assert_keeps(new: &str, old: &str) {
    assert!(keeps(&json(new), &json(old)), "it was\n{old}\nand is\n{new}");
}

#[track_caller]
fn assert_keeps_each_line(new: &str, old: &str) {
    assert_eq!(new.lines().count(), old.lines().count());
    new.lines().zip(old.lines()).for_each(|(new, old)| assert_keeps(new, old));
}

/// The checksums in the output of `up`, in the order of the federates' names.
fn checksums(output: &str) -> Vec<String> {
    let mut lines: Vec<&str> = output.lines().filter(|line| line.contains(" done ")).collect();
    lines.sort();
    lines.iter().map(|line| Account::parse(line).unwrap().checksum().to_owned()).collect()
}

#[test]
fn its_manifest_gives_the_same_checksums() {
    let stage = stage();
    unpack(&stage);
    let expected = checksums(&read(&stage, "manifest.out"));
    assert_eq!(expected.len(), 4);
    assert_eq!(checksums(&run(&stage, "up manifest.toml")), expected);
}

#[test]
fn controllers_meet_with_its_keys_and_settings_and_move_a_federate() {
    let stage = stage();
    unpack(&stage);
    let common =
        "controller --config controller.toml --keys keys --listen 127.0.0.1:0 --balance off";
    let a = start(&stage, &format!("{common} --dir host-a"));
    let address = a.wait_for("listening on ").unwrap();
    let b = start(&stage, &format!("{common} --dir host-b --name b --peer {address}"));
    b.wait_for("b is ready").unwrap();
    let status = |dir: &str| -> Sample {
        serde_json::from_str(&run(&stage, &format!("status --json --dir {dir}"))).unwrap()
    };
    for dir in ["host-a", "host-b"] {
        // The name `a` is from the settings.
        eventually("the controllers to meet", || {
            status(dir).hosts.iter().map(|host| &host.name).eq(["a", "b"])
        });
    }

    // Slowed down until it has moved.
    let manifest = read(&stage, "manifest.toml");
    let held = manifest.replace("--work 2000", &format!("--work 2000 {}", crate::HELD));
    fs::write(stage.path("held.toml"), held).unwrap();
    crate::hold(&stage);
    let up = start(&stage, "up held.toml --dir host-a");
    let mover = || status("host-b").federates.into_iter().find(|it| it.name == "vehicles-1");
    eventually("the federate to advance", || mover().is_some_and(|it| it.time > Some(1.0)));
    run(&stage, "migrate vehicles-1 --to b --dir host-a");
    eventually("the federate to be on b", || mover().is_some_and(|it| it.host == "b"));
    crate::let_go(&stage);

    let output = up.finish().unwrap().success().unwrap();
    assert_eq!(checksums(&output), checksums(&read(&stage, "manifest.out")));
    for controller in [a, b] {
        controller.stop().unwrap().success().unwrap();
    }
}

#[test]
fn its_scenarios_give_the_same_results() {
    let stage = stage();
    unpack(&stage);
    assert_keeps(&run(&stage, "simulate two-hosts.toml --json"), &read(&stage, "two-hosts.json"));
    run(&stage, "simulate recorded.toml --results again.jsonl");
    assert_keeps_each_line(&read(&stage, "again.jsonl"), &read(&stage, "recorded.jsonl"));
}

#[test]
fn its_results_file_gives_the_same_statistics() {
    let stage = stage();
    unpack(&stage);
    let statistics = run(&stage, "simulate --analyse recorded.jsonl --json");
    assert_keeps(&statistics, &read(&stage, "recorded.json"));
}

#[test]
fn its_history_gives_the_same_export_and_scenario_and_a_report() {
    let stage = stage();
    unpack(&stage);
    let exported = run(&stage, "export --history history --format jsonl");
    assert_keeps_each_line(&exported, &read(&stage, "history.jsonl"));
    let scenario = run(&stage, "simulate --from-history history --federation Range");
    assert_eq!(scenario, read(&stage, "recorded.toml"));

    run(&stage, "report --history history --out report.html");
    let page = read(&stage, "report.html");
    for text in ["Range", "Fixed", "vehicles-3", "50.0 ms, 576 KiB by image", "not started with"] {
        assert!(page.contains(text), "{text}");
    }
}
