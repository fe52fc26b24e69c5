//! Wrong calls and failures: the exit status, the cause and the next step.

use std::os::unix::fs::PermissionsExt;

use paceline_testbed::{Process, Stage, Vendor};

use crate::{migrate, stage, two_hosts, until};

#[track_caller]
fn assert_fails(stage: &Stage, line: &str, status: i32, complaint: &str) {
    let ended =
        Process::run(&mut stage.paceline(None, &line.split(' ').collect::<Vec<_>>())).unwrap();
    assert!(
        ended.status.code() == Some(status)
            && ended.errors.contains(complaint)
            && ended.output.is_empty(),
        "{line}: {ended:?}"
    );
}

#[test]
fn a_wrong_call_exits_with_2() {
    let stage = stage();
    for (line, complaint) in [
        ("controller", "--name"),
        ("controller --name a/b", "letters, digits"),
        ("controller --name a --listen 127.0.0.1:1", "--keys"),
        ("controller --name a --keys k --listen 0.0.0.0:1", "other hosts reach"),
        ("controller --name a --cpus 3-1", "such as 0,2-3"),
        ("controller --name a --cycle 0", "from 0.05"),
        ("controller --name a --pace fast", "possible values"),
        ("run --migrate maybe -- true", "possible values"),
        ("migrate radar", "--to"),
    ] {
        assert_fails(&stage, line, 2, complaint);
    }
}

#[test]
fn a_failure_exits_with_1() {
    let stage = stage();
    let a = stage.host("a", &[], &[]).unwrap();
    for (line, complaint) in [
        ("status --json", "start one with `paceline controller"),
        ("keygen keys", "choose another folder"),
        ("run -- ./absent", "cannot run ./absent"),
        ("run --summary absent/summary.json -- true", "cannot write absent/summary.json"),
        ("controller --name b --dir host-a", "another controller runs in"),
        ("controller --name b --cpus 1000", "can be used here"),
        ("controller --name b --keys absent --listen 127.0.0.1:0", "paceline keygen"),
        (&format!("controller --name b --keys keys --listen {}", a.address), "cannot listen on"),
        ("migrate radar --to z --dir host-a", "the hosts are a"),
        ("migrate radar --to a --dir host-a", "no such federate as radar"),
    ] {
        assert_fails(&stage, line, 1, complaint);
    }
}

#[test]
fn keys_are_private() {
    let stage = stage();
    Process::run(&mut stage.paceline(None, &["keygen", "keys"])).unwrap().success().unwrap();
    for path in ["keys", "keys/member.key"] {
        assert_eq!(stage.path(path).metadata().unwrap().permissions().mode() & 0o077, 0);
    }
}

#[test]
fn federates_of_one_name_are_told_apart() {
    let stage = stage();
    let (examples, [a, _b]) =
        (crate::examples(&stage, Vendor::Wide, "vehicles"), two_hosts(&stage));
    let start = |federation| {
        examples
            .start_named(
                federation,
                "--steps 999999 --step-ms 5 --name twin",
                &[(Some((&a, &["--migrate", "callbacks"])), "")],
            )
            .unwrap()
    };
    let _twins = ["North", "South"]
        .map(|federation| (start(federation), until(&a, "twin", |it| it.federation == federation)));
    assert!(
        migrate(&stage, &a, "twin", "b").unwrap_err().contains("choose with --federation or --pid")
    );
    Process::run(
        &mut stage.paceline(Some(&a), &["migrate", "twin", "--to", "b", "--federation", "South"]),
    )
    .unwrap()
    .success()
    .unwrap();
    assert_eq!(until(&a, "twin", |it| it.host == "b").federation, "South");
}
