//! After the commit: what a federate outlives, and how it ends when it cannot.

use std::io::Write;
use std::net::TcpStream;

use paceline_history::Activity;
use paceline_testbed::{Account, Examples, Host, Member, Process, Stage, Vendor};

use crate::{
    HELD, PASSIVE, assert_same_as_plain, descendants, eventually, examples, hold, let_go, migrate,
    signal, stage, two_hosts, until, until_gone, until_it_advances,
};

const COMMON: &str = "--steps 1500 --work 5 --wait block";
const PLAIN: [Member; 2] = [(None, "--name mover"), (None, "")];

/// A held federation whose first member is a guest on `b`.
fn start_away(stage: &Stage, examples: &Examples, home: &Host, carrier: &str) -> Vec<Process> {
    hold(stage);
    let flags = ["--migrate", carrier];
    let federates =
        examples.start(COMMON, &[(Some((home, &flags)), "--name mover"), (None, HELD)]).unwrap();
    until_it_advances(home, "mover");
    migrate(stage, home, "mover", "b").unwrap();
    federates
}

#[test]
fn a_guest_outlives_every_controller_and_new_ones_find_it_and_move_it_on() {
    for carrier in ["callbacks", "image"] {
        let stage = stage();
        let examples = examples(&stage, Vendor::Wide, "vehicles");
        let hosts = two_hosts(&stage);
        let federates = start_away(&stage, &examples, &hosts[0], carrier);
        hosts.iter().for_each(|host| host.kill().unwrap());
        let [a, b] = two_hosts(&stage);
        assert_eq!(until_it_advances(&b, "mover").host, "b");
        until(&a, "mover", |it| it.share.is_some());
        migrate(&stage, &b, "mover", "a").unwrap();
        let_go(&stage);
        assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), COMMON, &PLAIN);
    }
}

#[test]
fn a_guest_that_is_gone_is_resigned_and_the_others_finish() {
    for vendor in Vendor::MEASURED.into_iter().filter(|vendor| vendor.is_installed()) {
        for (victim, reason) in
            [(0, "guest on b is lost"), (1, "guest on b is lost: it was killed")]
        {
            let stage = stage();
            let examples = examples(&stage, vendor, "vehicles");
            let [a, b] = two_hosts(&stage);
            let mut federates = start_away(&stage, &examples, &a, "image");
            until_it_advances(&a, "mover");
            let descendants = descendants(&b);
            signal(descendants[victim], libc::SIGKILL);
            let home = federates.remove(0).finish().unwrap();
            assert!(!home.status.success() && home.errors.contains(reason), "{vendor:?}: {home:?}");
            let_go(&stage);
            assert_eq!(Account::of_all(federates).unwrap()[0].number("time"), 1500.0);
            descendants.iter().for_each(|pid| until_gone(*pid as u32));
        }
    }
}

#[test]
fn a_stopped_guest_supervisor_or_home_is_not_taken_for_dead() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let [a, b] = two_hosts(&stage);
    let federates = start_away(&stage, &examples, &a, "image");
    for pids in [descendants(&b), vec![federates[0].pid() as i32]] {
        pids.iter().for_each(|pid| signal(*pid, libc::SIGSTOP));
        until(&a, "mover", |it| it.activity == Activity::Stopped && it.speed.is_none());
        pids.iter().for_each(|pid| signal(*pid, libc::SIGCONT));
        until_it_advances(&a, "mover");
    }
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), COMMON, &PLAIN);
}

#[test]
fn nothing_that_others_send_to_a_supervisor_reaches_its_link() {
    let stage = stage();
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    // An address of its own, on which only the controller and the supervisor listen.
    let a = stage.host("a", &[], PASSIVE).unwrap();
    let b = stage.host_at("127.0.0.77:0", "b", &[&a], PASSIVE, |_| {}).unwrap();
    let federates = start_away(&stage, &examples, &a, "image");
    let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let ports = sockets
        .lines()
        .filter(|row| row.contains(" 0A "))
        .filter_map(|row| u16::from_str_radix(&row.split_once(": 4D00007F:")?.1[..4], 16).ok());
    let mut addresses = ports.map(|port| format!("127.0.0.77:{port}"));
    let supervisor = addresses.find(|address| *address != b.address).unwrap();
    let _silent = TcpStream::connect(&supervisor).unwrap();
    let frame = paceline_link::FORMAT.encode(&(0u64, Some(paceline_link::calls::ToGuest::Ping)));
    let mut noisy = TcpStream::connect(&supervisor).unwrap();
    noisy.write_all(&frame.unwrap().repeat(8)).unwrap();
    eventually("the supervisor to hang up", || !matches!(noisy.peek(&mut [0]), Ok(1)));
    until_it_advances(&a, "mover");
    let_go(&stage);
    assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), COMMON, &PLAIN);
}
