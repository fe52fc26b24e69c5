//! Hosts with networks and files of their own.

use std::path::Path;
use std::process::Command;

use paceline_daemon::cpus::Cpus;
use paceline_testbed::{
    Account, Host, Machine, Network, Process, Stage, Vendor, can_make_namespaces,
};

use crate::log_writer::{LogWriter, assert_logs_are_complete};
use crate::{
    COMPILER, PASSIVE, assert_same_as_plain, eventually, examples, migrate, probe, stage,
    stage_alone, until, until_it_advances,
};

/// Starts the embedded RTI where only that machine's own processes can reach it.
fn rti_on(stage: &Stage, machine: &Machine) -> Process {
    let mut command = stage.paceline(None, &["rti", "serve", "--listen", "127.0.0.1:8989"]);
    let rti = Process::start(machine.enter(&mut command)).unwrap();
    rti.wait_for("is ready").unwrap();
    rti
}

/// `paceline run` of a copy that only this machine has, with its own copy of the RTI's library.
pub fn run_on(
    stage: &Stage,
    (machine, host): (&Machine, &Host),
    flags: &[&str],
    program: &Path,
) -> Command {
    let rti =
        Vendor::Wide.flags(stage).unwrap().into_iter().find(|it| it.starts_with("-L")).unwrap();
    let name = program.file_name().unwrap().display();
    let program = program.display();
    machine
        .shell(&format!("[ -e {name} ] || cp -r {program} {} ../examples.fed .", &rti[2..]))
        .unwrap();
    let mut command = stage.run(Some(host), flags, format!("./{name}"));
    machine.enter(&mut command).env("LD_LIBRARY_PATH", "lib").env("PACELINE_RTI", "127.0.0.1:8989");
    command
}

/// Passive host `a` and the RTI on `north`, and passive host `b` on `south`.
pub struct TwoMachines<'a> {
    // In the order in which they must stop.
    _rti: Process,
    b: Host,
    pub a: Host,
    pub north: Machine<'a>,
    south: Machine<'a>,
    _network: Network<'a>,
}

impl<'a> TwoMachines<'a> {
    /// Each machine first runs its line of shell. `None` means that the test is skipped.
    pub fn start(stage: &'a Stage, [on_north, on_south]: [&str; 2]) -> Option<Self> {
        if !can_make_namespaces() {
            return None;
        }
        let mut network = Network::new(stage).unwrap();
        let [north, south] = [on_north, on_south].map(|line| {
            let machine = network.add().unwrap();
            machine.shell(line).unwrap();
            machine
        });
        let a = north.host("a", &[], PASSIVE).unwrap();
        let b = south.host("b", &[&a], PASSIVE).unwrap();
        Some(Self { _rti: rti_on(stage, &north), b, a, north, south, _network: network })
    }
}

fn log_writer_moves(carrier: &str, on_south: &str) {
    let stage = stage();
    let Some(machines) = TwoMachines::start(&stage, [":", on_south]) else { return };
    let TwoMachines { north, south, a, .. } = &machines;
    let program = probe(&stage, "log_writer", &[]);
    north.shell("mkdir terrain && echo hills > terrain/map").unwrap();
    let command =
        run_on(&stage, (north, a), &["--migrate", carrier, "--ship", "terrain"], &program);
    let mut log_writer = LogWriter::run(command, a, "");
    for to in ["b", "a", "b"] {
        migrate(&stage, a, "log_writer", to).unwrap();
        until_it_advances(a, "log_writer");
    }
    south.shell("[ ! -e log_writer ] && grep -rq hills cache/blocks").unwrap();
    log_writer.say("quit");

    let output = log_writer.process.finish().unwrap().success().unwrap();
    assert_logs_are_complete(&north.path(""), &output);
    eventually("the guest's folder to go", || south.shell("rmdir cache/guests").is_ok());
    assert_eq!(south.shell("ls").unwrap().replace("ld.so\n", ""), "cache\n");
}

#[test]
fn an_image_moves_to_a_host_without_its_program_and_its_log_is_complete_at_home() {
    log_writer_moves("image", ":");
}

#[test]
fn a_save_moves_to_a_host_without_its_program_and_its_log_is_complete_at_home() {
    log_writer_moves("callbacks", ":");
}

#[test]
fn a_host_with_another_dynamic_linker_uses_the_homes() {
    let other = "l=$(realpath /lib64/ld-linux-x86-64.so.2); cp $l ld.so; echo >> ld.so; mount --bind ld.so $l";
    ["callbacks", "image"].into_iter().for_each(|carrier| log_writer_moves(carrier, other));
}

#[test]
fn what_a_guest_does_to_files_and_folders_is_done_at_home() {
    let stage = stage();
    let Some(machines) = TwoMachines::start(&stage, [":"; 2]) else { return };
    let TwoMachines { north, a, .. } = &machines;
    let program = crate::hazards::build(&stage, Vendor::Wide, "files");
    let [stayed, moved] = [false, true].map(|moves| {
        north
            .shell("rm -rf data; mkdir data; seq 1 300000 > data/input; echo old > data/stale")
            .unwrap();
        let command = run_on(&stage, (north, a), &["--migrate", "image"], &program);
        let printed = crate::hazards::run_to_end(command, || {
            if moves {
                migrate(&stage, a, "hazard", "b").unwrap();
            }
        });
        (printed, north.shell("find data | sort; find data -type f | sort | xargs cksum").unwrap())
    });
    assert_eq!(stayed, moved);
    assert!(moved.1.contains("data/results/final") && !moved.1.contains("stale"), "{moved:?}");
}

#[test]
fn what_a_guest_could_not_send_to_a_killed_home_is_kept_on_its_host_and_named() {
    let stage = stage();
    let Some(machines) = TwoMachines::start(&stage, [":"; 2]) else { return };
    let TwoMachines { north, south, a, b, .. } = &machines;
    let program = probe(&stage, "log_writer", &[]);
    let command = run_on(&stage, (north, a), &["--migrate", "image"], &program);
    let mut log_writer = LogWriter::run(command, a, "");
    migrate(&stage, a, "log_writer", "b").unwrap();
    let descendants = crate::descendants(b);
    log_writer.say("will");
    // The guest writes its will on this signal, when its home can no longer take it.
    log_writer.freeze();
    crate::signal(descendants[1], libc::SIGUSR1);
    let is_kept = || south.shell("grep -rq 'last will' cache/guests --include will.log").is_ok();
    eventually("the guest to write", is_kept);
    log_writer.process.signal(libc::SIGKILL);
    descendants.iter().for_each(|pid| crate::until_gone(*pid as u32));
    assert!(is_kept());
    let named =
        format!("{} to its home; its copies are in ", stage.path("work/will.log").display());
    b.controller.wait_for(&named).unwrap();
    let doctor = Process::run(south.enter(&mut stage.paceline(Some(b), &["doctor"]))).unwrap();
    assert!(doctor.output.contains(&named), "{doctor:?}");
}

const SOLO: &str = "--federation Solo --steps 3000 --work 5 --wait block";

fn solo_checksum(stage: &Stage, federate: Process) {
    let accounts = Account::of_all(vec![federate]).unwrap();
    assert_same_as_plain(
        &examples(stage, Vendor::Wide, "vehicles"),
        &accounts,
        SOLO,
        &[(None, "")],
    );
}

fn start_solo(stage: &Stage, home: (&Machine, &Host)) -> Process {
    let program = COMPILER.example(stage, Vendor::Wide, "vehicles").unwrap();
    crate::hold(stage);
    let mut command = run_on(stage, home, &["--migrate", "image"], &program);
    command.args(SOLO.split(' ')).args(["--step-ms", "50", "--pace-while"]).arg(stage.path("hold"));
    Process::start(&mut command).unwrap()
}

#[test]
fn hosts_that_cannot_reach_each_other_go_through_one_that_reaches_both() {
    if !can_make_namespaces() {
        return;
    }
    let stage = stage();
    let mut network = Network::new(&stage).unwrap();
    let [north, south, middle] = [(); 3].map(|()| network.add().unwrap());
    north.shell(&format!("ip route add unreachable {}", south.ip)).unwrap();
    south.shell(&format!("ip route add unreachable {}", north.ip)).unwrap();
    let c = middle.host("c", &[], PASSIVE).unwrap();
    let a = north.host("a", &[&c], PASSIVE).unwrap();
    let _b = south.host("b", &[&c], PASSIVE).unwrap();
    eventually("a to see b", || a.status().unwrap().hosts.len() == 3);
    let _rti = rti_on(&stage, &north);
    let federate = start_solo(&stage, (&north, &a));
    for to in ["b", "a", "b"] {
        until_it_advances(&a, "vehicles-0");
        migrate(&stage, &a, "vehicles-0", to).unwrap();
    }
    a.controller.wait_for("a reaches b through c").unwrap();
    let relays = crate::descendants(&c);
    drop(c);
    crate::let_go(&stage);
    solo_checksum(&stage, federate);
    relays.iter().for_each(|relay| crate::until_gone(*relay as u32));
}

#[test]
fn a_link_resumes_exactly_after_the_network_has_been_down() {
    // Connections then time out within seconds, and not after a quarter of an hour.
    let impatient = "echo 2 > /proc/sys/net/ipv4/tcp_retries2";
    let stage = stage();
    let Some(machines) = TwoMachines::start(&stage, [impatient; 2]) else { return };
    let TwoMachines { north, south, a, .. } = &machines;
    let federate = start_solo(&stage, (north, a));
    until_it_advances(a, "vehicles-0");
    migrate(&stage, a, "vehicles-0", "b").unwrap();
    // One for each stream kind.
    let connections = || {
        let count = |it: &Machine| {
            it.shell("ss -Htn state established | grep -v -e :7447 -e :8989 | wc -l")
        };
        [north, south].map(|it| count(it).unwrap().trim().parse::<u32>().unwrap())
    };
    eventually("the move's connections to settle", || connections() == [4, 4]);
    south.shell("ip link set cable down").unwrap();
    eventually("a connection to time out", || connections() != [4, 4]);
    south.shell("ip link set cable up").unwrap();
    crate::let_go(&stage);
    solo_checksum(&stage, federate);
}

#[test]
fn four_hosts_in_two_clusters_go_on_balancing_when_the_planner_is_killed() {
    let cpus: Vec<String> = Cpus::allowed(0).unwrap().iter().map(|cpu| cpu.to_string()).collect();
    if !can_make_namespaces() {
        return;
    } else if cpus.len() < 2 {
        return paceline_testbed::skip("it needs two CPUs");
    }
    let stage = stage_alone();
    let mut network = Network::new(&stage).unwrap();
    let machines = [(); 4].map(|()| network.add().unwrap());
    // Only one CPU is free, so the hosts on the other one are no help.
    let start = |index: usize, cluster: &str, cpu: usize, peers: &[&Host]| {
        let flags = ["--cluster", cluster, "--cpus", &cpus[cpu], "--cycle", "0.2"];
        machines[index].host(["a", "b", "c", "d"][index], peers, &flags).unwrap()
    };
    let b = start(1, "north", 0, &[]);
    let a = start(0, "north", 0, &[&b]);
    let c = start(2, "south", 0, &[&a, &b]);
    let planners = || {
        let hosts = b.status().unwrap().hosts.into_iter();
        hosts.filter(|host| host.planner).map(|host| host.name).collect::<String>()
    };
    assert_eq!(planners(), "ac");

    let _rti = rti_on(&stage, &machines[1]);
    let program = COMPILER.example(&stage, Vendor::Wide, "vehicles").unwrap();
    let common = "--steps 60 --vehicles 1 --work 40000";
    let plain = examples(&stage, Vendor::Wide, "vehicles");
    let plain = Account::of_all(plain.start(common, &[(None, ""); 2]).unwrap()).unwrap();
    let run = |meanwhile: &mut dyn FnMut()| {
        let federates = Vec::from_iter(["0", "1"].map(|index| {
            let mut command = run_on(&stage, (&machines[1], &b), &["--migrate", "auto"], &program);
            Process::start(command.args(common.split(' ')).args(["--count", "2", "--index", index]))
                .unwrap()
        }));
        until(&b, "vehicles-0", |it| it.pid == federates[0].pid() && it.time > Some(2.0));
        meanwhile();
        assert_eq!(
            Account::checksums(&Account::of_all(federates).unwrap()),
            Account::checksums(&plain)
        );
    };
    let mut d = None;
    run(&mut || {
        a.kill().unwrap();
        eventually("b to plan", || planners() == "bc");
        d = Some(start(3, "south", 1, &[&b, &c]));
    });
    crate::balancing::until_a_run_has_moved(d.as_ref().unwrap(), "d", || run(&mut || {}));
    // Its successor clears away what it has left.
    drop(start(0, "north", 0, &[]));
}
