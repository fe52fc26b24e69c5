//! `paceline up`.

use std::fs;
use std::io::Write;

use paceline_testbed::{Ended, Process, Stage, Vendor, repository};

use crate::{COMPILER, stage, two_hosts, until_gone};

fn start(stage: &Stage, manifest: &str, more: &[&str]) -> Process {
    fs::write(stage.path("up.toml"), manifest).unwrap();
    Process::start(stage.paceline(None, &["up", "up.toml"]).args(more)).unwrap()
}

#[track_caller]
fn assert_summary(ended: &Ended, rows: &[&str]) {
    let summary = ended.output.split_once("\nFEDERATE ").unwrap_or_else(|| panic!("{ended:?}")).1;
    let lines =
        summary.lines().skip(1).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let lines: Vec<String> = lines.collect();
    assert!(
        lines.len() == rows.len()
            && lines.iter().zip(rows).all(|(line, row)| line.starts_with(row)),
        "{ended:?}"
    );
}

#[test]
fn each_shipped_manifest_runs_to_its_summary() {
    let mut checksums = Vec::new();
    for (vendor, name) in
        [(Vendor::Wide, "embedded"), (Vendor::Certi, "certi"), (Vendor::OpenRti, "openrti")]
    {
        if !vendor.is_installed() {
            continue;
        }
        let stage = stage();
        let program = COMPILER.example(&stage, vendor, "vehicles").unwrap();
        std::os::unix::fs::symlink(program, stage.path(format!("vehicles-{name}"))).unwrap();
        let manifest = fs::read_to_string(repository(&format!("examples/manifests/{name}.toml")));
        let ended = start(&stage, &manifest.unwrap(), &[]).finish().unwrap();
        assert!(ended.status.success(), "{ended:?}");
        assert_summary(
            &ended,
            &["0", "1", "2", "3"]
                .map(|it| format!("vehicles-{it} finished"))
                .each_ref()
                .map(|it| &**it),
        );
        checksums.push(
            ended.output.split_once("vehicles-2 | vehicles-2 done ").unwrap().1[..25].to_owned(),
        );
        assert!(!stage.path("no-controller/controller.sock").exists());
    }
    assert!(checksums.iter().all(|checksum| *checksum == checksums[0]));
}

const SLEEPER: &str = "[[federate]]\nname = 'sleeper'\nready = 'pid'\n\
                       command = ['sh', '-c', 'sleep 600 & echo pid $!; wait']\n";

#[test]
fn a_failure_stops_everything() {
    let stage = stage();
    let up = start(&stage, &format!("{SLEEPER}[[federate]]\ncommand = \"sh -c 'exit 3'\""), &[]);
    let sleeper = up.wait_for("| pid ").unwrap().parse().unwrap();
    let ended = up.finish().unwrap();
    assert!(
        ended.status.code() == Some(1) && ended.errors.contains("sh failed with status 3"),
        "{ended:?}"
    );
    assert_summary(&ended, &["sleeper was stopped", "sh failed with status 3"]);
    until_gone(sleeper);
}

#[test]
fn a_signal_stops_everything_and_typed_lines_reach_every_federate() {
    let stage = stage();
    let echo = r#"name = "\u001b[2J{index}"
                  count = 2
                  command = ["sh", "-c", "printf 'more? '; read word; echo $word {index}; sleep 600"]"#;
    let mut up = start(&stage, &format!("{SLEEPER}[[federate]]\n{echo}"), &[]);
    let sleeper = up.wait_for("| pid ").unwrap().parse().unwrap();
    up.wait_for("| more?").unwrap();
    writeln!(up.take_input().unwrap(), "go").unwrap();
    ["go 0", "go 1"].iter().for_each(|line| drop(up.wait_for(line).unwrap()));
    let ended = up.stop().unwrap();
    assert_summary(
        &ended,
        &["sleeper was stopped", "\\u{1b}[2J0 was stopped", "\\u{1b}[2J1 was stopped"],
    );
    until_gone(sleeper);
}

#[test]
fn a_federate_goes_to_its_host_and_an_unknown_host_stops_all_before_it_starts() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let manifest = |host: &str| {
        format!(
            "rti.embedded = true\n[[federate]]\nhost = '{host}'\n\
             command = '{{examples}}/vehicles --fed {{examples}}/examples.fed --steps 999999 --step-ms 5'"
        )
    };
    let up = start(&stage, &manifest("b"), &["--dir", "host-a"]);
    crate::until(&a, "vehicles-0", |it| it.host == "b");
    assert!(up.stop().unwrap().output.trim_end().ends_with(" 1"));
    a.status().unwrap();

    let ended = start(&stage, &manifest("z"), &["--dir", "host-a"]).finish().unwrap();
    assert!(ended.output.is_empty() && ended.errors.contains("no host z"), "{ended:?}");
}
