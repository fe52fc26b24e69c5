//! The metrics' text, and their server on loopback.

use std::collections::HashSet;
use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};

use paceline_view::metrics::{serve, text};
use proptest::prelude::*;

use crate::*;

/// Has every kind of series, every awkward name, odd figures, and everything twice.
fn crowd() -> Sample {
    let mut all = made::sample(1, 3, 2);
    all.federates[0].round_trip = Some(2e-5);
    let named = awkward_names().into_iter().map(|name| awkward(&name, 1).0);
    for sample in named.chain(ODD.map(|odd| with_figures(1, odd))).flat_map(|it| [it.clone(), it]) {
        all.hosts.extend(sample.hosts);
        all.federates.extend(sample.federates);
        all.stalls.extend(sample.stalls);
    }
    all
}

#[test]
fn known_figures_have_a_series_and_unknown_ones_have_none() {
    let page = text(&made::sample(2, 2, 1));
    let ship = r#"federate="ship",federation="Range",home="node0",pid="1001""#;
    assert_has(
        &page,
        &[
            "# TYPE paceline_federate_rollbacks_total counter\n",
            &format!("\npaceline_federate_rollbacks_total{{{ship}}} 6\n"),
            &format!("\npaceline_federate_wall_ratio{{{ship},part=\"rolled_back\"}} 0.2\n"),
            "\npaceline_host_capacity_cores{host=\"node0\",cluster=\"default\"} 7.5\n",
        ],
    );
    assert!(!page.contains("\npaceline_federate_round_trip_seconds"));
}

#[test]
fn an_unreachable_host_has_no_figures_and_is_named_in_its_stall() {
    let page = text(&cut_off(1));
    let of_the_host = |line: &&str| line.starts_with("paceline_host") && line.contains("node1");
    let series: Vec<_> = page.lines().filter(of_the_host).collect();
    assert_eq!(series, [r#"paceline_host_reachable{host="node1",cluster=""} 0"#]);
    assert_has(&page, &[r#"federate="ship",activity="unreachable",host="node1"} 12"#]);
}

#[test]
fn equal_and_awkward_names_give_distinct_series_of_one_line_each() {
    let page = text(&crowd());
    assert!(!acts_on_a_terminal(&page));
    assert_has(&page, &[r#"federate="a\"b'c\\,d""#, r#"federate="caf\\xe9\\xff""#, "雷达🚀"]);
    let mut seen = HashSet::new();
    for line in page.lines().filter(|line| !line.starts_with('#')) {
        assert!(
            line.starts_with("paceline_") && seen.insert(line.rsplit_once(' ').unwrap().0),
            "{line}"
        );
    }
    assert_eq!(page.matches("\npaceline_federate_info{").count(), crowd().federates.len());
}

#[test]
fn promtool_accepts_the_metrics_and_refuses_broken_ones() {
    let Some(promtool) = tool(&["promtool"]) else { return };
    let check = |page: &str| {
        let mut command = Command::new(&promtool);
        command.args(["check", "metrics"]).stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(page.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    assert_eq!(check(&text(&crowd())), (true, String::new()));
    assert_eq!(check(&text(&Sample::default())), (true, String::new()));
    assert!(!check(&text(&crowd()).replace("_total", "")).0);
}

/// Stops when it is dropped.
struct Server {
    address: SocketAddr,
    listener: TcpStream,
    thread: Option<std::thread::JoinHandle<()>>,
}

impl Server {
    fn start(sample: fn() -> anyhow::Result<Sample>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Self {
            address: listener.local_addr().unwrap(),
            listener: OwnedFd::from(listener.try_clone().unwrap()).into(),
            thread: Some(std::thread::spawn(move || serve(listener, sample))),
        }
    }

    fn ask(&self, request: &[u8]) -> String {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.write_all(request).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        std::io::read_to_string(stream).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.listener.shutdown(Shutdown::Both).unwrap();
        self.thread.take().unwrap().join().unwrap();
    }
}

const SCRAPE: &[u8] = b"GET /metrics?a=b HTTP/1.1\r\nHost: a\r\n\r\n";

#[test]
fn each_request_gets_the_status_that_it_deserves() {
    let server = Server::start(|| Ok(crowd()));
    let answer = server.ask(SCRAPE);
    let body = text(&crowd());
    assert!(answer.starts_with("HTTP/1.1 200 ") && answer.ends_with(&format!("\r\n\r\n{body}")));
    assert_has(&answer, &[&format!("Content-Length: {}\r\n", body.len())]);
    assert!(server.ask(b"HEAD /metrics HTTP/1.0\n\n").ends_with("close\r\n\r\n"));
    let long = format!("GET /metrics HTTP/1.1\r\nA: {}\r\n\r\n", "a".repeat(9000));
    for (request, status) in [
        ("GET / HTTP/1.1\r\n\r\n", 404),
        ("PUT /metrics HTTP/1.1\r\n\r\n", 405),
        ("hi", 400),
        (&long, 431),
    ] {
        assert_has(&server.ask(request.as_bytes()), &[&format!("HTTP/1.1 {status} ")]);
    }
    let failing = Server::start(|| anyhow::bail!("no sample yet"));
    assert_has(&failing.ask(SCRAPE), &["HTTP/1.1 503 ", "no sample yet"]);
}

#[test]
fn a_trickling_client_is_dropped_and_holds_nobody_up() {
    let server = Server::start(|| Ok(Sample::default()));
    let mut slow = TcpStream::connect(server.address).unwrap();
    slow.set_read_timeout(Some(std::time::Duration::from_millis(50))).unwrap();
    assert_has(&server.ask(SCRAPE), &["200 OK"]);
    let mut status = [0; 12];
    while slow.read(&mut status).is_err() {
        slow.write_all(b"G").unwrap();
    }
    assert_eq!(&status, b"HTTP/1.1 408");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_mutated_request_is_answered(at in 0..SCRAPE.len(), new: Vec<u8>, cut: bool) {
        let request = [&SCRAPE[..at], &new, if cut { &[] } else { &SCRAPE[at..] }].concat();
        prop_assert!(Server::start(|| Ok(Sample::default())).ask(&request).starts_with("HTTP/1.1 "));
    }
}
