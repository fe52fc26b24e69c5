//! Controllers meet, and spread a federation by themselves.

use std::io::Write;

use paceline_daemon::cpus::Cpus;
use paceline_testbed::{Account, Member, Process, Vendor, wait_for};

use crate::{stage, stage_alone, two_hosts};

#[test]
fn work_that_starts_on_one_host_is_spread_with_the_same_results() {
    let [first, second, ..] = Cpus::allowed(0).unwrap().iter().collect::<Vec<_>>()[..] else {
        return writeln!(std::io::stderr(), "skipped spreading: it needs two CPUs").unwrap();
    };
    for vendor in [Vendor::Wide, Vendor::Certi, Vendor::OpenRti]
        .into_iter()
        .filter(|vendor| vendor.is_installed())
    {
        let stage = stage_alone();
        let examples = crate::examples(&stage, vendor, "vehicles");
        let a = stage.host("a", &[], &["--cpus", &first.to_string(), "--cycle", "0.2"]).unwrap();
        let b = stage.host("b", &[&a], &["--cpus", &second.to_string(), "--cycle", "0.2"]).unwrap();
        let (common, members): (_, [Member; 2]) =
            ("--steps 400 --work 8000", [(Some((&a, &["--migrate", "callbacks"])), ""); 2]);
        let federates = examples.start(common, &members).unwrap();
        let moved = wait_for("a move", || {
            assert!(!federates[0].has_ended(), "{}", a.controller.printed());
            Ok(b.status()?.federates.into_iter().find(|federate| federate.host == "b"))
        });
        assert_eq!(Cpus::allowed(moved.unwrap().pid as i32).ok(), Cpus::of([first]));
        let accounts = Account::of_all(federates).unwrap();
        assert_eq!(
            accounts.iter().map(|account| account.number("restores")).sum::<f64>(),
            1.0,
            "{}",
            a.controller.printed()
        );
        crate::assert_same_as_plain(&examples, &accounts, common, &members);
    }
}

#[test]
fn a_controller_with_other_keys_stays_outside() {
    let stage = stage();
    let [a, _b] = two_hosts(&stage);
    Process::run(&mut stage.paceline(None, &["keygen", "other"])).unwrap().success().unwrap();
    let mut command = stage.paceline(
        None,
        &["controller", "--name", "stranger", "--keys", "other", "--peer", &a.address],
    );
    let stranger =
        Process::start(command.env("PACELINE_LOG", "paceline=info,zenoh=debug")).unwrap();
    stranger.wait_for("invalid peer certificate").unwrap();
    stranger.wait_for("stranger is ready").unwrap();
    let seen =
        Process::run(&mut stage.paceline(None, &["status", "--json"])).unwrap().success().unwrap();
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&seen).unwrap()["hosts"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(a.status().unwrap().hosts.len(), 2);
}

#[test]
fn hosts_that_name_one_peer_learn_of_each_other_and_notice_a_departure() {
    let stage = stage();
    let [a, b] = two_hosts(&stage);
    let c = stage.host("c", &[&a], &[]).unwrap();
    wait_for("b to see c", || Ok((b.status()?.hosts.len() == 3).then_some(()))).unwrap();
    drop(a);
    let names = || {
        c.status().map(|status| status.hosts.into_iter().map(|host| host.name).collect::<Vec<_>>())
    };
    wait_for("a to be gone", || Ok((names()? == ["b", "c"]).then_some(()))).unwrap();
}

#[test]
fn a_controller_without_listen_opens_no_port() {
    let stage = stage();
    let a = stage.host("a", &[], &[]).unwrap();
    let quiet = Process::start(&mut stage.paceline(
        None,
        &["controller", "--name", "quiet", "--keys", "keys", "--peer", &a.address],
    ))
    .unwrap();
    wait_for("it to join", || Ok((a.status()?.hosts.len() == 2).then_some(()))).unwrap();
    // Listening TCP sockets and all UDP ones.
    let ports = |process: &Process| {
        let descriptors = std::fs::read_dir(format!("/proc/{}/fd", process.pid())).unwrap();
        let held: Vec<_> =
            descriptors.filter_map(|entry| entry.ok()?.path().read_link().ok()).collect();
        let tables = ["tcp", "tcp6", "udp", "udp6"]
            .map(|name| std::fs::read_to_string(format!("/proc/net/{name}")).unwrap_or_default())
            .concat();
        let rows = tables.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
        rows.filter(|row| {
            ["0A", "07"].contains(&row[3]) && held.contains(&format!("socket:[{}]", row[9]).into())
        })
        .count()
    };
    assert_eq!((ports(&a.controller), ports(&quiet)), (1, 0));
}
