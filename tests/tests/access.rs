//! Who can see and command a controller.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;

use paceline_testbed::{Process, Stage, Vendor, system};
use paceline_wire::Format;

use crate::log_writer::LogWriter;
use crate::{
    PASSIVE, descendants, eventually, examples, migrate, stage, two_hosts, until_it_advances,
};

const ENDLESS: &str = "--steps 999999 --step-ms 5 --name radar";

#[test]
fn a_controller_with_other_keys_can_neither_read_nor_command() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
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
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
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

/// The refusal of a bad frame is only text on the wire, so that any release can read it.
#[derive(serde::Deserialize)]
struct Words(String);

#[test]
fn another_release_and_an_oversized_request_get_a_clear_refusal() {
    let stage = stage();
    let a = stage.host("a", &[], &[]).unwrap();
    let format = |version| Format { name: "controller", tag: *b"PLCT", version };
    let ask = |bytes: &[u8], version| {
        let mut stream = UnixStream::connect(a.dir.socket()).unwrap();
        stream.write_all(bytes).unwrap();
        match format(version).read::<Result<(), Words>>(&mut stream) {
            Ok(reply) => reply.unwrap_err().0,
            Err(error) => error.to_string(),
        }
    };
    let refusal = ask(&format(9).encode(&0u8).unwrap(), 9);
    assert!(refusal.contains("version 2 there and version 9 here"), "{refusal}");
    let refusal = ask(b"PLCT\x02\0\xff\xff\xff\x7f", 2);
    assert!(refusal.contains("over the limit"), "{refusal}");
    a.status().unwrap();
}

#[test]
fn keys_whose_line_endings_were_changed_still_work_and_a_mixed_folder_is_refused() {
    let stage = stage();
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let shell = |line| Process::run(stage.command("sh").args(["-ec", line])).unwrap().success();
    shell("sed -i 's/$/\\r/' keys/*").unwrap();
    let _b = stage.host("b", &[&a], PASSIVE).unwrap();

    Process::run(&mut stage.paceline(None, &["keygen", "other"])).unwrap().success().unwrap();
    shell("cp other/member.key keys").unwrap();
    let refusal = format!("{:#}", stage.host("c", &[], &[]).err().unwrap());
    let doctor = Process::run(&mut stage.paceline(None, &["doctor", "--keys", "keys"])).unwrap();
    assert!([refusal, doctor.output].iter().all(|it| it.contains("member.key is not the key of")));
}

/// What is in a process's writable memory, which has its arguments and its environment.
fn memory(pid: u32) -> Vec<Vec<u8>> {
    let memory = fs::File::open(format!("/proc/{pid}/mem")).unwrap();
    let maps = fs::read_to_string(format!("/proc/{pid}/maps")).unwrap();
    let read = |row: &str| {
        let (start, end) = row.split_once(" rw")?.0.split_once('-')?;
        let [start, end] = [start, end].map(|it| u64::from_str_radix(it, 16).unwrap());
        let mut bytes = vec![0; (end - start) as usize];
        memory.read_exact_at(&mut bytes, start).ok().map(|()| bytes)
    };
    maps.lines().filter_map(read).collect()
}

#[test]
fn neither_a_home_nor_a_guest_is_given_the_clusters_key() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    let mut log_writer = LogWriter::start(&stage, &a, "callbacks", "", "");
    migrate(&stage, &a, "log_writer", "b").unwrap();
    let script = "grep -v ^- keys/member.key | base64 -d > key.der";
    Process::run(stage.command("sh").args(["-c", script])).unwrap().success().unwrap();
    let [der, pem] = ["key.der", "keys/member.key"].map(|it| fs::read(stage.path(it)).unwrap());
    let folder = stage.path("keys");
    for pid in [log_writer.process.pid(), log_writer.say("hello")] {
        let memory = memory(pid);
        let has = |text: &[u8]| memory.iter().any(|part| system::contains(part, text));
        assert!(has(b"PACELINE_RTI="), "its memory was not read");
        // Both ranges lie within the private number.
        assert!(!has(&der[40..64]) && !has(&pem[93..113]));
        let files = fs::read_dir(format!("/proc/{pid}/fd")).unwrap().flatten();
        assert!(
            !files.filter_map(|it| it.path().read_link().ok()).any(|it| it.starts_with(&folder))
        );
    }
}

#[test]
fn what_a_controller_stores_is_closed_to_others_whatever_the_umask() {
    let stage = stage();
    let loosen = |command: &mut Command| {
        system::clear_umask(command);
        command.env("PACELINE_CACHE", stage.path("cache"));
    };
    let mut keygen = stage.paceline(None, &["keygen", "keys"]);
    loosen(&mut keygen);
    Process::run(&mut keygen).unwrap().success().unwrap();
    let a = stage.host_at("127.0.0.1:0", "a", &[], PASSIVE, loosen).unwrap();
    let _log_writer = LogWriter::start(&stage, &a, "image", "", "");
    let inside =
        |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().map(|it| it.unwrap().path());
    let history = a.dir.path().join("history");
    eventually("a history", || inside(history.clone()).next().is_some());
    let named = ["keys", "keys/member.key", "cache", "cache/blocks", "cache/guests", "host-a"];
    let paths = (named.iter().map(|name| stage.path(name)))
        .chain([a.dir.socket(), a.dir.federates(), history.clone()])
        .chain(inside(history).chain(inside(a.dir.federates())));
    for path in paths {
        assert_eq!(path.metadata().unwrap().mode() & 0o077, 0, "{path:?}");
    }
}

#[test]
fn a_folder_that_others_could_change_is_not_used() {
    let stage = stage();
    let mut folders = vec!["open"];
    fs::create_dir(stage.path("open")).unwrap();
    fs::set_permissions(stage.path("open"), fs::Permissions::from_mode(0o1777)).unwrap();
    fs::create_dir(stage.path("theirs")).unwrap();
    match std::os::unix::fs::chown(stage.path("theirs"), Some(65534), None) {
        Ok(()) => folders.push("theirs"),
        Err(_) => paceline_testbed::skip_outside_ci("half of it needs root"),
    }
    for folder in folders {
        let line = ["controller", "--name", "a", "--dir", folder];
        let refusal = Process::run(&mut stage.paceline(None, &line)).unwrap().errors;
        assert!(refusal.contains("another user, or others can write"), "{refusal}");
        let mut shim = stage.paceline(None, &["shim"]);
        let path = Process::run(shim.env("PACELINE_CACHE", stage.path(folder))).unwrap().success();
        assert!(!PathBuf::from(path.unwrap()).starts_with(stage.path(folder)));
    }
}

#[test]
fn a_controller_of_another_user_takes_no_guest() {
    let stage = stage();
    if stage.path("").metadata().unwrap().uid() != 0 {
        return paceline_testbed::skip_outside_ci("it needs root");
    }
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let other = Stage::unprivileged(env!("CARGO_BIN_EXE_paceline")).unwrap();
    let script = "cp -r keys $0 && chown -R 65534 $0";
    let mut copy = stage.command("sh");
    Process::run(copy.args(["-c", script]).arg(other.path("keys"))).unwrap().success().unwrap();
    let b = other.host("b", &[&a], PASSIVE).unwrap();
    let _log_writer = LogWriter::start(&stage, &a, "image", "", "");
    let refusal = migrate(&stage, &a, "log_writer", "b").unwrap_err();
    assert!(refusal.contains("run both as one user"), "{refusal}");
    assert_eq!(descendants(&b), [0; 0]);
}
