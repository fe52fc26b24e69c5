//! Controllers meet, and part.

use paceline_testbed::{Process, wait_for};

use crate::log_writer::LogWriter;
use crate::{stage, two_hosts, until, until_it_advances};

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
fn a_peer_comes_back_for_the_outcome_of_a_slow_move() {
    let stage = stage();
    let [a, b] = two_hosts(&stage);
    let log_writer = LogWriter::start(&stage, &a, "image", "", "");
    until_it_advances(&b, "log_writer");
    log_writer.freeze();
    let line = ["migrate", "log_writer", "--to", "b"];
    let migrate = Process::start(&mut stage.paceline(Some(&b), &line)).unwrap();
    b.controller.wait_for("a is still at work").unwrap();
    log_writer.process.signal(libc::SIGCONT);
    assert!(migrate.finish().unwrap().success().unwrap().starts_with("log_writer is on b"));
    assert_eq!(until(&a, "log_writer", |it| it.host == "b").migrations, 1);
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

#[test]
fn doctor_does_not_count_a_host_that_has_stopped_answering_as_a_peer() {
    let stage = stage();
    let [a, b] = two_hosts(&stage);
    let _log_writer = LogWriter::start(&stage, &a, "image", "", "");
    crate::migrate(&stage, &a, "log_writer", "b").unwrap();
    drop(b);
    let findings = wait_for("doctor to miss b", || {
        let findings = Process::run(&mut stage.paceline(Some(&a), &["doctor"]))?.output;
        Ok(findings.contains("b has stopped answering").then_some(findings))
    });
    assert!(findings.unwrap().contains("there is no other host"));
}
