//! What each host says when another stops answering.

use std::io::{Read, Write};
use std::net::TcpStream;

use paceline_history::{Activity, Sample};
use paceline_testbed::{Host, Machine, Network, Process, Stage, Vendor, can_make_namespaces};

use crate::time_management::{IN_STEP, Scripted, until_sample};
use crate::{PASSIVE, eventually, migrate, stage, two_hosts, until, until_it_advances};

fn print(stage: &Stage, host: &Host, line: &[&str]) -> String {
    Process::run(&mut stage.paceline(Some(host), line)).unwrap().success().unwrap()
}

fn unreachable(sample: &Sample) -> Vec<&str> {
    sample.hosts.iter().filter(|it| !it.reachable).map(|it| &*it.name).collect()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
    assert!(!text.contains("without the shim"), "{text}");
}

/// Hosts `a`, `b` and `c` on machines of their own, with the RTI on that of `c`, where `waiter` runs.
fn with_three_machines(
    test: impl FnOnce(&Stage, [(&Machine, &Host); 3], &dyn Fn(usize, &str) -> Scripted),
) {
    if !can_make_namespaces() {
        return;
    }
    let stage = stage();
    let mut network = Network::new(&stage).unwrap();
    let machines = [(); 3].map(|()| network.add().unwrap());
    let c = machines[2].host("c", &[], PASSIVE).unwrap();
    let a = machines[0].host("a", &[&c], PASSIVE).unwrap();
    let b = machines[1].host("b", &[&a, &c], PASSIVE).unwrap();
    let address = format!("{}:8989", machines[2].ip);
    let mut serve = stage.paceline(None, &["rti", "serve", "--listen", &address]);
    let rti = Process::start(machines[2].enter(&mut serve)).unwrap();
    rti.wait_for("is ready").unwrap();
    let all = [(&machines[0], &a), (&machines[1], &b), (&machines[2], &c)];
    let join = |index: usize, name: &str| {
        let (machine, host) = all[index];
        let mut command = Scripted::command(&stage, Vendor::Wide, Some(host), name);
        machine.shell("cp ../examples.fed .").unwrap();
        Scripted::start(machine.enter(&mut command).env("PACELINE_RTI", &address), IN_STEP)
    };
    let _waiter = join(2, "waiter");
    test(&stage, all, &join);
}

/// Waits until `host` puts a stall down to `federate`, with `lost` as the only unreachable host.
fn until_blamed(host: &Host, federate: &str, lost: &str) {
    let sample = until_sample(host, |it| unreachable(it) == [lost] && !it.stalls.is_empty());
    let stall = &sample.stalls[0];
    assert_eq!(
        (stall.federate.as_deref(), stall.activity),
        (Some(federate), Some(Activity::Unreachable)),
        "{sample:#?}"
    );
}

fn until_all_answer(hosts: &[&Host]) {
    for host in hosts {
        until_sample(host, |it| it.hosts.len() == 3 && unreachable(it).is_empty());
    }
}

#[test]
fn with_the_line_to_a_guest_cut_every_host_names_what_it_has_lost() {
    with_three_machines(|stage, [(north, a), (south, b), (_, c)], join| {
        let _mover = join(0, "mover");
        until_it_advances(a, "mover");
        migrate(stage, a, "mover", "b").unwrap();
        south.shell("ip link set cable down").unwrap();

        for host in [a, c] {
            until_blamed(host, "mover", "b");
            let stall = "for mover, which is cut off because host b is unreachable.";
            let note = "Host b is unreachable. It runs mover.";
            assert_has(&print(stage, host, &["status"]), &[stall, note]);
            let logged = host.controller.wait_for("b is unreachable, and these depend on it: ");
            assert_eq!(logged.unwrap(), "mover of Hazards");
        }
        let json: serde_json::Value =
            serde_json::from_str(&print(stage, a, &["status", "--json"])).unwrap();
        let reachable = [0, 1, 2].map(|index| json["hosts"][index]["reachable"].as_bool());
        assert_eq!(reachable, [true, false, true].map(Some));
        assert_has(&migrate(stage, c, "waiter", "b").unwrap_err(), &["b is unreachable"]);

        let mover = until(b, "mover", |it| it.activity == Activity::Unreachable);
        assert_eq!((&*mover.host, &*mover.home), ("b", "a"));
        let notes = ["Host a is unreachable. It is the home of mover.", "It runs waiter."];
        assert_has(&print(stage, b, &["status"]), &notes);
        b.controller.wait_for("a is unreachable").unwrap();

        // Giving up their connections to it must not keep the other two from each other.
        let connections =
            format!("ss -Htn state established dst {} | grep -c :7447 || :", south.ip);
        eventually("a to give b up", || north.shell(&connections).unwrap() == "0\n");
        assert_eq!(unreachable(&a.status().unwrap()), ["b"]);
        assert!(!a.controller.printed().contains("c is unreachable"));

        south.shell("ip link set cable up").unwrap();
        until_all_answer(&[a, b, c]);
        a.controller.wait_for("b answers again").unwrap();
        b.controller.wait_for("a answers again").unwrap();
        until_it_advances(c, "waiter");
    });
}

#[test]
fn with_the_line_to_a_home_cut_its_guest_and_its_own_federates_are_named() {
    with_three_machines(|stage, [(north, a), (_, b), (_, c)], join| {
        let mut mover = join(0, "mover");
        until_it_advances(a, "mover");
        migrate(stage, a, "mover", "b").unwrap();
        // From here on, only the one that stays at home can hold the waiter back.
        mover.tell("unregulate");
        let _native = join(0, "native");
        [b, c].iter().for_each(|host| drop(until_it_advances(host, "native")));
        north.shell("ip link set cable down").unwrap();

        for host in [b, c] {
            until_blamed(host, "native", "a");
            let note = "Host a is unreachable. It runs native. It is the home of mover.";
            assert_has(&print(stage, host, &["status"]), &[note]);
            assert_eq!(until(host, "native", |_| true).time, None);
            assert_eq!(until(host, "mover", |_| true).pid, mover.process.pid());
        }
        assert_has(&migrate(stage, c, "mover", "c").unwrap_err(), &["a, is unreachable"]);
        eventually("the report to name the host", || {
            print(stage, c, &["report", "--out", "run.html"]);
            let page = std::fs::read_to_string(stage.path("run.html")).unwrap();
            page.contains("native, which was cut off because host a was unreachable")
        });

        // The guest ends with its home only if it can hear of that.
        north.shell("ip link set cable up").unwrap();
        until_all_answer(&[a, b, c]);
        until_it_advances(c, "native");
        let descendants = crate::descendants(b);
        drop(mover);
        descendants.iter().for_each(|pid| crate::until_gone(*pid as u32));
    });
}

#[test]
fn a_guest_runs_on_under_a_controller_that_was_killed_or_stopped_and_status_says_both() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let a = stage.host("a", &[], &[PASSIVE, &["--metrics", "127.0.0.1:0"]].concat()).unwrap();
    let mut b = Some(stage.host("b", &[&a], PASSIVE).unwrap());
    let mover =
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, Some(&a), "mover"), IN_STEP);
    migrate(&stage, &a, "mover", "b").unwrap();
    for (times, signal) in [(1, libc::SIGKILL), (2, libc::SIGTERM)] {
        b.take().inspect(|b| b.controller.signal(signal));
        until_sample(&a, |it| unreachable(it) == ["b"]);
        until_it_advances(&a, "mover");
        until(&a, "mover", |it| it.activity != Activity::Unreachable);
        let address = a.controller.wait_for("http://").unwrap().replace("/metrics", "");
        let mut scrape = TcpStream::connect(address).unwrap();
        scrape.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut metrics = String::new();
        scrape.read_to_string(&mut metrics).unwrap();
        assert_has(&metrics, &["paceline_host_reachable{host=\"b\",cluster=\"default\"} 0"]);
        let logged = |text| a.controller.printed().matches(text).count() == times;
        eventually("the loss to be logged", || logged("b is unreachable"));
        b = Some(stage.host("b", &[&a], PASSIVE).unwrap());
        eventually("the return to be logged", || logged("b answers again"));
    }

    // A controller that has never heard the home learns of it from the guest.
    drop((a, b));
    let b = stage.host("b", &[], PASSIVE).unwrap();
    let shown = until_it_advances(&b, "mover");
    assert_eq!((&*shown.home, shown.pid), ("a", mover.process.pid()));
    assert_eq!(unreachable(&b.status().unwrap()), ["a"]);
    drop(mover);
    until_sample(&b, |it| it.hosts.len() == 1);
}

#[test]
fn a_host_whose_federates_ended_just_before_it_stopped_is_not_missed() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    // It takes no look of its own between the two.
    let a = stage.host("a", &[], &["--balance", "off", "--cycle", "60"]).unwrap();
    let b = stage.host("b", &[&a], PASSIVE).unwrap();
    let brief =
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, Some(&b), "brief"), &[]);
    until(&a, "brief", |_| true);
    drop(brief);
    drop(b);
    let sample = a.status().unwrap();
    assert_eq!((sample.hosts.len(), sample.federates.len()), (1, 0), "{sample:#?}");
}

#[test]
fn a_lost_host_is_listed_only_while_its_federation_goes_on() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let [a, b] = two_hosts(&stage);
    let [here, _there] = [(&a, "here"), (&b, "there")].map(|(host, name)| {
        Scripted::join(&rti, Scripted::command(&stage, Vendor::Wide, Some(host), name), IN_STEP)
    });
    drop(b);
    assert_eq!(unreachable(&a.status().unwrap()), ["b"]);
    drop(here);
    until_sample(&a, |it| it.hosts.len() == 1 && it.federates.is_empty());
}

#[test]
fn status_says_why_a_controller_reaches_none_of_its_peers() {
    let stage = stage();
    let [a, b] = two_hosts(&stage);
    until_sample(&b, |it| it.hosts.iter().all(|host| host.isolation.is_none()));
    let said = format!("b reaches none of its peers: {}", a.address);
    drop(a);
    eventually("status to say so", || print(&stage, &b, &["status"]).contains(&said));
}
