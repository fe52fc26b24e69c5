//! Peers that pass TLS and lack the cluster's secret, and callers of a relay that lack credentials.

use std::fs;
use std::io::{Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use paceline_agent::helper::Listening;
use paceline_testbed::{Host, Process, Stage};
use paceline_wire::Format;
use serde_json::json;
use zenoh::Wait;
use zenoh::query::{ConsolidationMode, Query, QueryTarget};
use zenoh::sample::Locality;

use crate::log_writer::LogWriter;
use crate::{PASSIVE, descendants, eventually, migrate, stage, until};

fn format(version: u16) -> Format {
    Format { name: "controller", tag: *b"PLCT", version }
}

/// Makes `keys` and `other`, each of which trusts the other's authority as it would a public one.
fn keys_that_pass_each_others_tls(stage: &Stage) {
    let authorities = ["keys", "other"].map(|name| {
        Process::run(&mut stage.paceline(None, &["keygen", name])).unwrap().success().unwrap();
        fs::read(stage.path(name).join("ca.pem")).unwrap()
    });
    for name in ["keys", "other"] {
        fs::write(stage.path(name).join("ca.pem"), authorities.concat()).unwrap();
    }
}

fn names(host: &Host) -> Vec<String> {
    host.status().unwrap().hosts.into_iter().map(|host| host.name).collect()
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|it| it == text.as_bytes())
}

/// A Zenoh peer that listens, and is asked whatever any controller is asked.
struct Mock {
    session: zenoh::Session,
    address: String,
}

impl Mock {
    fn start(stage: &Stage, keys: &str, on_query: impl Fn(Query) + Send + Sync + 'static) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let [authority, certificate, key] =
            ["ca.pem", "member.pem", "member.key"].map(|name| stage.path(keys).join(name));
        let config = json!({
            "mode": "peer",
            "listen": { "endpoints": [format!("tls/{address}")] },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "autoconnect": { "peer": [] } } },
            "transport": { "link": { "tls": {
                "enable_mtls": true,
                "root_ca_certificate": authority,
                "listen_certificate": certificate,
                "listen_private_key": key,
            } } },
        });
        let config = zenoh::Config::from_json5(&config.to_string()).unwrap();
        let session = zenoh::open(config).wait().unwrap();
        session.declare_queryable("paceline/**").callback(on_query).background().wait().unwrap();
        Self { session, address }
    }

    /// Sends this to every controller. Gives the key and the content of each reply.
    fn ask(&self, request: &[u8]) -> Vec<Vec<u8>> {
        let replies = (self.session.get("paceline/host/*").payload(request))
            .target(QueryTarget::All)
            .allowed_destination(Locality::Remote)
            .consolidation(ConsolidationMode::None)
            .timeout(Duration::from_secs(20))
            .wait()
            .unwrap();
        let samples = replies.iter().filter_map(|reply| reply.into_result().ok());
        samples.map(|it| [it.key_expr().as_bytes(), &it.payload().to_bytes()].concat()).collect()
    }

    /// Asks until both controllers were connected before and after.
    fn ask_both(&self, request: &[u8]) -> Vec<Vec<u8>> {
        let mut replies = Vec::new();
        eventually("both to be asked", || {
            let connected = self.ask(b"?").len() == 2;
            replies.extend(self.ask(request));
            connected && self.ask(b"?").len() == 2
        });
        replies
    }
}

#[test]
fn a_controller_that_passes_tls_without_the_secret_is_no_member_whoever_calls() {
    let stage = stage();
    keys_that_pass_each_others_tls(&stage);
    let called = stage.host("called", &[], PASSIVE).unwrap();
    let line = ["controller", "--name", "stranger", "--keys", "other", "--listen", "127.0.0.1:0"];
    let stranger =
        Process::start(stage.paceline(None, &line).args(["--peer", &called.address])).unwrap();
    let address = stranger.wait_for("listening on ").unwrap();
    let caller = stage.host("caller", &[&called], &["--peer", &address]).unwrap();
    let _log_writer = LogWriter::start(&stage, &caller, "image", "", "");

    for host in [&called, &caller] {
        eventually("the stranger to be left out", || {
            assert_eq!(names(host), ["called", "caller"]);
            host.controller.printed().contains("left out: it does not hold this cluster's keys")
        });
    }
    let run = |host, line: &[&str]| Process::run(&mut stage.paceline(host, line)).unwrap();
    assert!(!run(None, &["status", "--json"]).success().unwrap().contains("log_writer"));
    assert!(run(None, &["drain", "called"]).errors.contains("the hosts are stranger"));
    assert!(run(Some(&caller), &["doctor"]).output.contains("it has other keys"));
    assert!(migrate(&stage, &caller, "log_writer", "stranger").unwrap_err().contains("no host is"));
}

#[test]
fn a_peer_without_the_secret_reads_nothing_and_what_it_repeats_or_reflects_does_nothing() {
    let stage = stage();
    keys_that_pass_each_others_tls(&stage);
    let overheard = Arc::<Mutex<Vec<(String, Vec<u8>)>>>::default();
    let mirror = Arc::<Mutex<Option<zenoh::Session>>>::default();
    let record = Arc::clone(&overheard);
    let session = Arc::clone(&mirror);
    let mock = Mock::start(&stage, "other", move |query| {
        let request = query.payload().unwrap().to_bytes().to_vec();
        record.lock().unwrap().push((query.key_expr().to_string(), request.clone()));
        let session = session.lock().unwrap().clone();
        // It answers with the request itself and, once it has a session, twice with what the
        // controllers answer to that.
        std::thread::spawn(move || {
            let reply = |bytes: &[u8]| drop(query.reply(query.key_expr().clone(), bytes).wait());
            reply(&request);
            let Some(session) = session else { return };
            let get = session.get("paceline/host/*").payload(request).target(QueryTarget::All);
            let replies = get.allowed_destination(Locality::Remote).wait();
            for sample in replies.into_iter().flatten().filter_map(|it| it.into_result().ok()) {
                (0..2).for_each(|_| reply(&sample.payload().to_bytes()));
            }
        });
    });
    let flags = ["--balance", "off", "--cycle", "3600", "--peer", &mock.address];
    let north = stage.host("north", &[], &flags).unwrap();
    let south = stage.host("south", &[&north], &flags).unwrap();
    let _log_writer = LogWriter::start(&stage, &north, "image", "", "");
    let run = |line: &[&str]| Process::run(&mut stage.paceline(Some(&north), line)).unwrap();
    let mut seen = mock.ask_both(b"");

    // The requests that name one host are the commands.
    let commands = || {
        let all = overheard.lock().unwrap();
        Vec::from_iter(all.iter().filter(|it| !it.0.ends_with('*')).map(|it| it.1.clone()))
    };
    let mut recorded = Vec::new();
    eventually("the order to drain to be overheard", || {
        let before = commands().len();
        run(&["drain", "south"]).success().unwrap();
        recorded = commands().split_off(before);
        run(&["drain", "south", "--undo"]).success().unwrap();
        !recorded.is_empty()
    });
    let before = commands().len();
    migrate(&stage, &north, "log_writer", "south").unwrap();
    recorded.extend(commands().split_off(before));
    recorded.extend(
        overheard.lock().unwrap().iter().rfind(|it| it.0.ends_with('*')).map(|it| it.1.clone()),
    );
    // `SetDrained(true)`, unsealed.
    recorded.extend([1, 2].map(|version| format(version).encode(&(10u8, true)).unwrap()));

    let mut repeat_all = |south: &Host| {
        let supervisors = descendants(south);
        recorded.iter().for_each(|request| seen.extend(mock.ask_both(request)));
        assert!(south.status().unwrap().hosts.iter().all(|host| !host.drained));
        assert_eq!(descendants(south), supervisors);
    };
    repeat_all(&south);
    drop(south);
    let south = stage.host("south", &[&north], &flags).unwrap();
    repeat_all(&south);
    assert_eq!(until(&north, "log_writer", |it| it.host == "south").migrations, 1);

    *mirror.lock().unwrap() = Some(mock.session.clone());
    for _ in 0..10 {
        assert_eq!(names(&north), ["north", "south"]);
    }
    mirror.lock().unwrap().take();

    let overheard = overheard.lock().unwrap();
    seen.extend(overheard.iter().map(|(key, bytes)| [key.as_bytes(), bytes].concat()));
    for text in ["log_writer", "north", "south", paceline_link::Credentials::NAME] {
        assert!(!seen.iter().any(|bytes| holds(bytes, text)), "it has read {text}");
    }
}

#[test]
fn a_peer_of_another_release_is_named_with_both_versions() {
    let stage = stage();
    Process::run(&mut stage.paceline(None, &["keygen", "keys"])).unwrap().success().unwrap();
    let mock = Mock::start(&stage, "keys", |query| {
        let refusal = format(1).encode(&Err::<(), _>("another version")).unwrap();
        let _ = query.reply("paceline/host/old", refusal).wait();
    });
    let a = stage.host("a", &[], &["--peer", &mock.address]).unwrap();
    let versions = "the controller format is version 1 there and version 2 here";
    let expected = format!("{} answers, but is not in the cluster: {versions}", mock.address);
    a.controller.wait_for(&format!("reaches none of its peers: {expected}")).unwrap();
    a.controller.wait_for(&format!("a peer is left out: old: {versions}")).unwrap();
    let doctor = Process::run(&mut stage.paceline(Some(&a), &["doctor"])).unwrap();
    assert!(doctor.output.contains(&expected), "{doctor:?}");
    let replies = mock.ask(&format(1).encode(&0u8).unwrap());
    assert!(replies.iter().any(|reply| holds(reply, "PLCT\x02\0")));
}

#[test]
fn a_relay_passes_on_only_a_preamble_until_its_supervisor_has_answered() {
    let stage = stage();
    let supervisor = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut relay = stage.paceline(None, &[paceline_agent::relay::COMMAND]);
    let (mut output, writer) = std::io::pipe().unwrap();
    let mut child = relay.stdin(std::process::Stdio::piped()).stdout(writer).spawn().unwrap();
    let config = (IpAddr::from([127, 0, 0, 1]), supervisor.local_addr().unwrap());
    paceline_link::FORMAT.write(&mut child.stdin.take().unwrap(), &config).unwrap();
    drop(relay);
    let address = paceline_link::FORMAT.read::<Listening>(&mut output).unwrap().unwrap();

    let call = |bytes: &[u8]| {
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(&[bytes, &[b'x'; 1000]].concat()).unwrap();
        stream
    };
    assert!(!matches!(call(b"").read(&mut [0]), Ok(1)));
    let preamble = paceline_link::FORMAT.encode(&(0u8, [0u8; 16])).unwrap();
    let mut stranger = call(&preamble);
    // An idle relay also calls only to see that its supervisor is there.
    let mut calls = supervisor.incoming().flatten().map(|mut stream| {
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).map(|_| bytes).unwrap()
    });
    assert_eq!(calls.find(|bytes| !bytes.is_empty()).unwrap(), [preamble, vec![b'x'; 32]].concat());
    assert!(!matches!(stranger.read(&mut [0]), Ok(1)));
    drop(supervisor);
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_program_knows_no_public_authority() {
    let program = env!("CARGO_BIN_EXE_paceline");
    let has = |text| {
        let grep = Process::run(std::process::Command::new("grep").args(["-qF", text, program]));
        grep.unwrap().status.success()
    };
    assert_eq!(["Paceline cluster", "ISRG Root", "DigiCert"].map(has), [true, false, false]);
}
