//! What a user is told when a guest's files or input cannot be as at home.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use paceline_testbed::{
    Case, Ended, Process, Stage, TwoHosts, Vendor, can_make_namespaces, give_own_disks,
};

use crate::{COMPILER, descendants, eventually, migrate, signal, unprivileged_stage};

const MIB: u64 = 1 << 20;

fn hosts(stage: &Stage, room: u64) -> Option<TwoHosts<'_>> {
    can_make_namespaces().then(|| TwoHosts::start(COMPILER, stage, Vendor::Wide, room).unwrap())
}

fn start(hosts: &TwoHosts, name: &str, adjust: impl FnOnce(&mut Command)) -> (Case, Process) {
    let case = Case::read(format!("tests/cases/faults/{name}.cc")).unwrap();
    let mut command = hosts.prepare(&case, true).unwrap().remove(0);
    adjust(&mut command);
    let federate = Process::start(&mut command).unwrap();
    assert!(hosts.wait_for_moved(&case, &federate).unwrap(), "{}", federate.printed());
    (case, federate)
}

/// Runs a case with one move, to `b`.
fn run(stage: &Stage, hosts: &TwoHosts, name: &str, adjust: impl FnOnce(&mut Command)) -> Ended {
    let (case, federate) = start(hosts, name, adjust);
    migrate(stage, &hosts.a, &format!("{name}-0"), "b").unwrap();
    hosts.release(&case).unwrap();
    federate.finish().unwrap()
}

/// The copy on `b` of the one file that a run could not send home.
fn kept_copy(hosts: &TwoHosts, ended: &Ended) -> PathBuf {
    let folder = ended.errors.split("keeps them in ").nth(1).unwrap().trim();
    let note = fs::read_to_string(hosts.on_b(folder).join("FILES.txt")).unwrap();
    let copies = Vec::from_iter(note.lines().filter_map(|line| line.split('\t').nth(1)));
    assert_eq!(copies.len(), 1, "{note}");
    hosts.on_b(copies[0])
}

#[test]
fn a_full_disk_at_home_is_reported_and_no_good_file_is_replaced() {
    let stage = unprivileged_stage();
    let Some(hosts) = hosts(&stage, 1 << 30) else { return };
    fs::create_dir(stage.path("small")).unwrap();
    let ended = run(&stage, &hosts, "overflow", |command| {
        give_own_disks(&stage, command, &[("small", MIB)]);
        command.env("FOLDER", stage.path("small")).env("MIB", "3");
    });
    let refused = ended.output.matches("): -1 No space left on device").count();
    assert!(refused == 2 && ended.output.contains("\ngood\n"), "{ended:?}");
    assert!(ended.errors.contains("small/draft (No space left on device"), "{ended:?}");
    assert_eq!(ended.status.code(), Some(1));
    let copy = fs::read_to_string(kept_copy(&hosts, &ended)).unwrap();
    assert!(copy == "0123456789abcde\n".repeat(3 << 16));
}

#[test]
fn a_full_disk_on_the_guests_host_is_reported_though_the_federate_heeds_no_error() {
    let stage = unprivileged_stage();
    let Some(hosts) = hosts(&stage, 40 * MIB) else { return };
    let ended = run(&stage, &hosts, "overflow", |it| _ = it.env("FOLDER", ".").env("MIB", "50"));
    assert!(ended.errors.contains("the disk of its guest's host was full"), "{ended:?}");
    assert_eq!(ended.status.code(), Some(1));
}

#[test]
fn a_write_past_all_hooks_replaces_no_file_at_home_and_is_kept() {
    let stage = unprivileged_stage();
    let Some(hosts) = hosts(&stage, 1 << 30) else { return };
    let ended = run(&stage, &hosts, "blind_write", |_| {});
    assert_eq!(ended.status.code(), Some(1), "{ended:?}");
    assert_eq!(fs::read_to_string(stage.path("work/blind_write/kept")).unwrap(), "precious\n");
    assert_eq!(fs::read_to_string(kept_copy(&hosts, &ended)).unwrap(), "blind");
}

#[test]
fn a_guest_gets_no_empty_line_while_the_one_before_it_is_slow_to_end() {
    let stage = unprivileged_stage();
    let Some(hosts) = hosts(&stage, 1 << 30) else { return };
    let (case, federate) = start(&hosts, "first_line", |_| {});
    let move_to = |host| migrate(&stage, &hosts.a, "first_line-0", host).unwrap();
    let _ = ["b", "a"].map(move_to);
    eventually("the first guest to end", || descendants(&hosts.b).is_empty());
    let slow_supervisor = descendants(&hosts.a)[0];
    signal(slow_supervisor, libc::SIGSTOP);
    move_to("b");
    let call = format!("/proc/{}/syscall", descendants(&hosts.b)[1]);
    hosts.release(&case).unwrap();
    // For longer than its supervisor takes to see that.
    let mut waits = 0;
    eventually("the guest to wait for input", || {
        waits += fs::read_to_string(&call).map_or(1, |call| u32::from(call.starts_with("0 0x0 ")));
        waits > 50
    });
    signal(slow_supervisor, libc::SIGCONT);
    assert_eq!(federate.finish().unwrap().success().unwrap(), "first\n");
}

#[test]
fn the_user_is_told_of_what_was_typed_at_a_terminal_and_never_read() {
    let stage = unprivileged_stage();
    let Some(hosts) = hosts(&stage, 1 << 30) else { return };
    let (mut keyboard, terminal) = paceline_testbed::system::open_terminal().unwrap();
    fs::set_permissions(&terminal, Permissions::from_mode(0o666)).unwrap();
    keyboard.write_all(b"make\n").unwrap();
    let ended = run(&stage, &hosts, "typed_ahead", |it| _ = it.env("TERMINAL", &terminal));
    assert!(ended.errors.contains("did not read the last 5 bytes that were typed"), "{ended:?}");
    assert!(ended.status.success());
}
