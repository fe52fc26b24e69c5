//! IPv6, host names, and what is said of a peer that cannot be reached.
//!
//! Names are looked up only on machines that have a hosts file of their own, and no name server.

use std::io::Write;
use std::net::TcpListener;

use paceline_testbed::{Host, Machine, Network, Process, Stage, can_make_namespaces};

use crate::log_writer::{LogWriter, assert_logs_are_complete};
use crate::{PASSIVE, eventually, migrate, probe, stage, until_it_advances};

const ALONE: &str = "this controller reaches none of its peers: ";
const RECOVERED: &str = "this controller is in touch with its cluster";

fn doctor(stage: &Stage, host: &Host) -> String {
    Process::run(&mut stage.paceline(Some(host), &["doctor"])).unwrap().output
}

fn until_hosts(host: &Host, count: usize) {
    eventually("the hosts to meet", || host.status().unwrap().hosts.len() == count);
}

/// A machine whose names are these lines of a hosts file.
fn machine<'a>(network: &mut Network<'a>, hosts: &str) -> Machine<'a> {
    let machine = network.add().unwrap();
    std::fs::write(machine.path("hosts"), hosts).unwrap();
    let script = "echo 'hosts: files' > nsswitch; echo 'multi on' > host.conf
        mount --bind hosts /etc/hosts; mount --bind nsswitch /etc/nsswitch.conf
        mount --bind host.conf /etc/host.conf";
    machine.shell(script).unwrap();
    machine
}

fn start(stage: &Stage, on: &Machine, name: &str, listen: &str, flags: &[&str]) -> Host {
    let flags = [PASSIVE, flags].concat();
    stage.host_at(listen, name, &[], &flags, |command| _ = on.enter(command)).unwrap()
}

/// Takes a log_writer from its home through these hosts, and holds its logs to its own account.
fn tour(stage: &Stage, (machine, home): (&Machine, &Host), carrier: &str, hosts: &[&str]) {
    let mut serve = stage.paceline(None, &["rti", "serve", "--listen", "127.0.0.1:0"]);
    let rti = Process::start(machine.enter(&mut serve)).unwrap();
    let mut command =
        stage.run(Some(home), &["--migrate", carrier], probe(stage, "log_writer", &[]));
    machine.shell("cp ../examples.fed .").unwrap();
    machine.enter(&mut command).env("PACELINE_RTI", rti.wait_for("PACELINE_RTI=").unwrap());
    let mut log_writer = LogWriter::run(command, home, "");
    for to in hosts {
        migrate(stage, home, "log_writer", to).unwrap();
        until_it_advances(home, "log_writer");
    }
    log_writer.say("quit");
    let output = log_writer.process.finish().unwrap().success().unwrap();
    assert_logs_are_complete(&machine.path(""), &output);
}

#[test]
fn an_ipv6_cluster_forms_and_a_federate_moves_directly_and_through_a_relay() {
    if !can_make_namespaces() {
        return;
    }
    let stage = stage();
    let mut network = Network::new(&stage).unwrap();
    let [north, south, middle] = [1, 2, 3].map(|number| {
        let machine = network.add().unwrap();
        machine.shell("ip -4 address flush dev cable").unwrap();
        machine.shell(&format!("ip address add 2001:db8::{number}/64 dev cable nodad")).unwrap();
        machine
    });
    north.shell("ip route add unreachable 2001:db8::2").unwrap();
    south.shell("ip route add unreachable 2001:db8::1").unwrap();
    let c = start(&stage, &middle, "c", "[2001:db8::3]:7447", &[]);
    let a = start(&stage, &north, "a", "[2001:db8::1]:7447", &["--peer", &c.address]);
    let _b = start(&stage, &south, "b", "[2001:db8::2]:7447", &["--peer", &c.address]);
    until_hosts(&a, 3);
    assert!(!doctor(&stage, &a).contains("problem"));
    tour(&stage, (&north, &a), "image", &["c", "b", "a"]);
    a.controller.wait_for("a reaches b through c").unwrap();
}

#[test]
fn hosts_on_ipv6_learn_of_each_other_from_a_peer_that_then_leaves() {
    if TcpListener::bind("[::1]:0").is_err() {
        return paceline_testbed::skip_outside_ci("it needs IPv6 on loopback");
    }
    let stage = stage();
    let start = |name, peers: &[&Host]| stage.host_at("[::1]:0", name, peers, PASSIVE, |_| {});
    let a = start("a", &[]).unwrap();
    let [b, _c] = ["b", "c"].map(|name| start(name, &[&a]).unwrap());
    until_hosts(&b, 3);
    let _log_writer = LogWriter::start(&stage, &b, "callbacks", "", "");
    drop(a);
    until_hosts(&b, 2);
    migrate(&stage, &b, "log_writer", "c").unwrap();
    until_it_advances(&b, "log_writer");
}

#[test]
fn a_name_is_used_once_it_resolves_and_is_listened_on_at_each_address_of_this_host() {
    if !can_make_namespaces() {
        return;
    }
    let stage = stage();
    let mut network = Network::new(&stage).unwrap();
    let addresses = "127.0.1.1 north\n192.0.2.99 north\n2001:db8::1 north\n192.0.2.1 north\n";
    let north = machine(&mut network, addresses);
    let south = machine(&mut network, "192.0.2.2 south\n");
    for (machine, number) in [(&north, 1), (&south, 2)] {
        machine.shell(&format!("ip address add 2001:db8::{number}/64 dev cable nodad")).unwrap();
    }
    let a = start(&stage, &north, "a", "north:7447", &["--peer", "north:7447"]);
    assert_eq!(a.address, "192.0.2.1:7447");
    std::fs::write(stage.path("b.toml"), "peer = ['north:7447']").unwrap();
    let settings = stage.path("b.toml");
    let b = start(&stage, &south, "b", "south:7447", &["--config", settings.to_str().unwrap()]);
    let cause = "north:7447 cannot be reached: its name does not resolve";
    b.controller.wait_for(&format!("{ALONE}{cause}")).unwrap();
    assert!(doctor(&stage, &b).contains(cause));

    // Nothing listens at the first of these.
    south.shell("printf '::1 north\n2001:db8::1 north\n' >> hosts").unwrap();
    b.controller.wait_for(RECOVERED).unwrap();
    until_hosts(&a, 2);
    assert!(![&a, &b].iter().any(|host| doctor(&stage, host).contains("problem")));
    tour(&stage, (&south, &b), "image", &["a"]);
    assert!(!a.controller.printed().contains(ALONE), "it took itself for a peer");
}

#[test]
fn a_silent_address_does_not_hide_the_next_and_a_host_out_of_reach_is_named() {
    if !can_make_namespaces() {
        return;
    }
    let stage = stage();
    let mut network = Network::new(&stage).unwrap();
    let north = network.add().unwrap();
    let south = machine(&mut network, "2001:db8::1 north\n192.0.2.1 north\n127.0.1.1 south\n");
    // Packets to these two vanish.
    let script = "ip address add 2001:db8::2/64 dev cable nodad
        for to in 2001:db8::1 192.0.2.99; do ip neighbour add $to lladdr 2:0:0:0:0:1 dev cable; done";
    south.shell(script).unwrap();
    let _a = north.host("a", &[], PASSIVE).unwrap();
    let peers = ["north:7447", "192.0.2.99:7447", "198.51.100.1:7447"].map(|it| ["--peer", it]);
    let b = start(&stage, &south, "b", "south:7447", &peers.concat());
    b.controller.wait_for("south is 127.0.1.1 here, which no other host can reach").unwrap();
    until_hosts(&b, 2);
    let findings = doctor(&stage, &b);
    for peer in ["192.0.2.99:7447", "198.51.100.1:7447"] {
        assert!(findings.contains(&format!("{peer} cannot be reached: there is no route")));
    }
    assert!(!findings.contains("north:7447"), "{findings}");

    for (listen, complaint) in [
        ("nowhere:7447", "cannot listen on nowhere:7447: nowhere does not resolve"),
        ("north:7447", "this host does not have north's address"),
    ] {
        let error = stage.host_at(listen, "c", &[], &[], |it| _ = south.enter(it)).err().unwrap();
        assert!(format!("{error:#}").contains(complaint), "{error:#}");
    }
}

#[test]
fn a_controller_that_reaches_no_peer_logs_each_cause_once_and_then_its_recovery() {
    let stage = stage();
    Process::run(&mut stage.paceline(None, &["keygen", "other"])).unwrap().success().unwrap();
    let line = ["controller", "--name", "other", "--keys", "other", "--listen", "127.0.0.1:0"];
    let other = Process::start(&mut stage.paceline(None, &line)).unwrap();
    // An address of its own, so that nothing else takes the port.
    let absent = stage.host_at("127.0.0.78:0", "a", &[], &[], |_| {}).unwrap().address.clone();
    let [silent, web] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let causes = [
        (absent.clone(), "cannot be reached: nothing listens there"),
        (
            other.wait_for("listening on ").unwrap(),
            "answers, but is not in the cluster: it has other keys",
        ),
        (silent.local_addr().unwrap().to_string(), "takes connections, but says nothing"),
        (
            web.local_addr().unwrap().to_string(),
            "answers, but is not in the cluster: it is not a Paceline",
        ),
    ];
    std::thread::spawn(move || {
        web.incoming().flatten().for_each(|mut it| _ = it.write_all(b"HTTP/1.0 400 No\r\n\r\n"))
    });
    let peers = causes.iter().flat_map(|(address, _)| ["--peer", address]);
    let b = stage.host("b", &[], &[PASSIVE, &Vec::from_iter(peers)].concat()).unwrap();
    let is_complete =
        |text: &str| causes.iter().all(|(at, why)| text.contains(&format!("{at} {why}")));
    eventually("the causes to be logged", || b.controller.printed().lines().any(is_complete));
    let count = |text| b.controller.printed().matches(text).count();
    let warnings = count(ALONE);
    // Each of these takes as long as one of the controller's own looks.
    (0..2).for_each(|_| assert!(is_complete(&doctor(&stage, &b))));
    assert_eq!((count(ALONE), count(RECOVERED)), (warnings, 0));

    let a = stage.host_at(&absent, "a", &[], &[], |_| {}).unwrap();
    b.controller.wait_for(RECOVERED).unwrap();
    drop(a);
    eventually("the next outage to be logged", || count(ALONE) > warnings);
    assert_eq!(count(RECOVERED), 1);
}
