//! Who can see and command a controller.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixStream;

use paceline_testbed::{Process, Stage, Vendor};
use paceline_wire::Format;

use crate::{examples, migrate, stage, two_hosts, until_it_advances};

const ENDLESS: &str = "--steps 999999 --step-ms 5 --name radar";

#[test]
fn a_controller_with_other_keys_can_neither_read_nor_command() {
    let stage = stage();
    let (examples, [a, _b]) = (examples(&stage, Vendor::Wide, "vehicles"), two_hosts(&stage));
    let _radar = examples.start(ENDLESS, &[(Some((&a, &["--migrate", "auto"])), "")]).unwrap();
    until_it_advances(&a, "radar");
    let run = |line: &[&str]| Process::run(&mut stage.paceline(None, line)).unwrap();
    run(&["keygen", "other"]).success().unwrap();
    let mut command = stage.paceline(
        None,
        &["controller", "--name", "stranger", "--keys", "other", "--peer", &a.address],
    );
    let stranger =
        Process::start(command.env("PACELINE_LOG", "paceline=info,zenoh=debug")).unwrap();
    stranger.wait_for("invalid peer certificate").unwrap();
    stranger.wait_for("stranger is ready").unwrap();

    assert!(!run(&["status", "--json"]).success().unwrap().contains("radar"));
    assert!(run(&["migrate", "radar", "--to", "b"]).errors.contains("the hosts are stranger"));
    assert!(run(&["drain", "a"]).errors.contains("the hosts are stranger"));
    assert!(run(&["doctor"]).output.contains("answers, but is not in the cluster"));
    assert_eq!(a.status().unwrap().hosts.len(), 2);
}

#[test]
fn another_user_can_neither_see_nor_move_a_federate() {
    let stage = stage();
    if stage.path("").metadata().unwrap().uid() != 0 {
        return paceline_testbed::skip_outside_ci("it needs root");
    }
    let (examples, [a, _b]) = (examples(&stage, Vendor::Wide, "vehicles"), two_hosts(&stage));
    let _radar = examples.start(ENDLESS, &[(Some((&a, &["--migrate", "auto"])), "")]).unwrap();
    until_it_advances(&a, "radar");
    migrate(&stage, &a, "radar", "b").unwrap();
    // Even if the user has opened up the folders.
    for folder in [&stage.path(""), a.dir.path()] {
        fs::set_permissions(folder, fs::Permissions::from_mode(0o755)).unwrap();
    }
    let other = Stage::unprivileged(env!("CARGO_BIN_EXE_paceline")).unwrap();
    for line in
        [&["status"][..], &["migrate", "radar", "--to", "a"], &["export", "--format", "csv"]]
    {
        let ended = Process::run(&mut other.paceline(Some(&a), line)).unwrap();
        assert!(
            ended.errors.contains("Permission denied") && !ended.output.contains("radar"),
            "{ended:?}"
        );
    }
    let found =
        Process::run(other.command("grep").args(["-rls", "-e", "radar", "-e", "KEY"]).args([
            a.dir.path(),
            &stage.path("keys"),
            &stage.path("host-b"),
        ]));
    assert_eq!(found.unwrap().output, "");
}

#[test]
fn a_key_that_others_can_read_is_refused() {
    let stage = stage();
    Process::run(&mut stage.paceline(None, &["keygen", "keys"])).unwrap().success().unwrap();
    for (path, mode) in [("keys", 0o755), ("keys/member.key", 0o644)] {
        assert_eq!(stage.path(path).metadata().unwrap().mode() & 0o077, 0);
        fs::set_permissions(stage.path(path), fs::Permissions::from_mode(mode)).unwrap();
    }
    let refusal = format!("{:#}", stage.host("a", &[], &[]).err().unwrap());
    assert!(refusal.contains("chmod 600"), "{refusal}");
}

#[test]
fn another_release_and_an_oversized_request_get_a_clear_refusal() {
    let stage = stage();
    let a = stage.host("a", &[], &[]).unwrap();
    let format = |version| Format { name: "controller", tag: *b"PLCT", version };
    let ask = |bytes: &[u8], version| {
        let mut stream = UnixStream::connect(a.dir.socket()).unwrap();
        stream.write_all(bytes).unwrap();
        let reply = format(version).read::<Result<(), String>>(&mut stream);
        reply.map_err(|error| error.to_string()).and_then(|reply| reply).unwrap_err()
    };
    let refusal = ask(&format(9).encode(&0u8).unwrap(), 9);
    assert!(refusal.contains("version 1 there and version 9 here"), "{refusal}");
    let refusal = ask(b"PLCT\x01\0\xff\xff\xff\x7f", 1);
    assert!(refusal.contains("over the limit"), "{refusal}");
    a.status().unwrap();
}
