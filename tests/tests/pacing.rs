//! Shares are applied, removed again, and never change results. Speed is for the benchmarks.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use paceline_daemon::cpus::Cpus;
use paceline_daemon::processes;
use paceline_monitor::{Nanos, Pace, Record};
use paceline_testbed::{Account, Examples, Host, Member, Process, Stage, Vendor};

use crate::{assert_same_as_plain, eventually, examples, stage, stage_alone, until_it_advances};

const ENDLESS: &str = "--steps 99999999";

fn on_one_core<'a>(stage: &'a Stage, vendor: Vendor, name: &str) -> Examples<'a> {
    let mut examples = examples(stage, vendor, name);
    examples.confine(&Cpus::of(Cpus::allowed(0).unwrap().iter().take(1)).unwrap()).unwrap();
    examples
}

/// A host that has cgroups, if this user can have any.
fn host_with_cgroups(stage: &Stage, pace: &str) -> Option<Host> {
    let host = stage.host("a", &[], &["--pace", pace]).unwrap();
    let has_cgroups =
        host.status().unwrap().hosts[0].shares.as_ref().unwrap().starts_with("cgroup");
    if !has_cgroups {
        paceline_testbed::skip_outside_ci("they need root, or a delegated CPU controller");
    }
    has_cgroups.then_some(host)
}

/// The folder of a process's cgroup, if that is one of the host's.
fn group(host: &Host, pid: u32) -> Option<PathBuf> {
    let listing = fs::read_to_string(format!("/proc/{pid}/cgroup")).ok()?;
    let name = listing
        .lines()
        .filter_map(|line| line.rsplit('/').next())
        .find(|name| name.starts_with("paceline-"))?;
    Some(
        fs::read_to_string(host.dir.path().join("cgroups").join(name))
            .ok()?
            .split('\0')
            .next()?
            .into(),
    )
}

/// The first number in whichever of these files the cgroup has.
fn limit(host: &Host, process: &Process, files: [&str; 2]) -> Option<f64> {
    let group = group(host, process.pid())?;
    files
        .iter()
        .find_map(|file| fs::read_to_string(group.join(file)).ok())?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
        .filter(|it| *it > 0.0)
}

const WEIGHT: [&str; 2] = ["cpu.shares", "cpu.weight"];
const QUOTA: [&str; 2] = ["cpu.cfs_quota_us", "cpu.max"];

fn orders(host: &Host) -> Vec<Pace> {
    host.dir.live_records().iter().map(|path| Record::open(path).unwrap().pace()).collect()
}

/// The CPU time of each group of processes, over a stretch in which all of them use a second.
fn shares<const N: usize>(groups: [&[Process]; N]) -> [f64; N] {
    let read = || {
        groups.map(|group| {
            group.iter().map(|process| processes::cpu(process.pid() as i32).seconds()).sum::<f64>()
        })
    };
    let before = read();
    eventually("a second of CPU", || read().iter().sum::<f64>() > before.iter().sum::<f64>() + 1.0);
    let after = read();
    std::array::from_fn(|index| after[index] - before[index])
}

#[test]
fn no_model_changes_results_with_or_without_cgroups() {
    let stage = stage();
    let examples = on_one_core(&stage, Vendor::Wide, "game_servers");
    let common = "--until 4000 --lookahead 45 --send-percent 10";
    for pace in ["auto", "arma", "naive", "fixed"] {
        for means in [&[][..], &["--shares", "shim"]] {
            let host = stage.host("a", &[], &[&["--pace", pace], means].concat()).unwrap();
            let members: [Member; 2] =
                [(Some((&host, &[])), "--work 200"), (Some((&host, &[])), "--work 800")];
            let accounts = Account::of_all(examples.start(common, &members).unwrap()).unwrap();
            assert_same_as_plain(&examples, &accounts, common, &members);
        }
    }
}

#[test]
fn with_no_rights_a_federate_that_is_ahead_is_held_back() {
    let stage = stage_alone();
    let stage = Stage::unprivileged(stage.paceline(None, &[]).get_program()).unwrap();
    let examples = on_one_core(&stage, Vendor::Wide, "game_servers");
    let host = stage.host("a", &[], &["--shares", "shim"]).unwrap();
    assert_eq!(host.status().unwrap().hosts[0].shares.as_deref(), Some("shim"));
    let members: [Member; 2] =
        [(Some((&host, &[])), "--work 200"), (Some((&host, &[])), "--work 800")];
    let common = "--until 20000 --lookahead 105 --send-percent 2";
    let plain = members.map(|(_, own)| (None, own));
    let [paced, plain] = [members, plain]
        .map(|members| Account::of_all(examples.start(common, &members).unwrap()).unwrap());
    assert!(
        paced[0].number("efficiency") > 0.8 && plain[0].number("efficiency") < 0.5,
        "{paced:?} {plain:?}"
    );
}

#[test]
fn weights_follow_cost_helpers_count_with_their_federate_and_all_is_undone_on_exit() {
    let vendor = if Vendor::Certi.is_installed() { Vendor::Certi } else { Vendor::Wide };
    let stage = stage();
    let Some(host) = host_with_cgroups(&stage, "auto") else { return };
    let examples = on_one_core(&stage, vendor, "vehicles");
    let federates = examples
        .start(ENDLESS, &[(Some((&host, &[])), "--work 1000"), (Some((&host, &[])), "--work 8000")])
        .unwrap();
    eventually("weights", || {
        limit(&host, &federates[0], WEIGHT)
            .zip(limit(&host, &federates[1], WEIGHT))
            .is_some_and(|(light, heavy)| heavy > 4.0 * light)
    });
    assert_eq!(limit(&host, &federates[0], QUOTA), None);
    let own = group(&host, federates[0].pid()).unwrap();
    let family = processes::family(federates[0].pid() as i32);
    assert_eq!(family.len(), if vendor == Vendor::Certi { 2 } else { 1 });
    assert!(family.iter().all(|pid| group(&host, *pid as u32).as_ref() == Some(&own)));

    drop(host);
    assert!(!own.exists());
    let cgroups = |pid: u32| fs::read_to_string(format!("/proc/{pid}/cgroup")).unwrap();
    assert!(family.iter().all(|pid| cgroups(*pid as u32) == cgroups(std::process::id())));
}

#[test]
fn federates_are_in_cgroups_only_while_they_outnumber_the_cores() {
    let stage = stage();
    let Some(host) = host_with_cgroups(&stage, "auto") else { return };
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let start = || examples.start(ENDLESS, &[(Some((&host, &[])), "--work 1000")]).unwrap();
    let first = start();
    let second = start();
    eventually("a cgroup", || group(&host, first[0].pid()).is_some());
    drop(second);
    eventually("it to be let out", || group(&host, first[0].pid()).is_none());
    until_it_advances(&host, "vehicles-0");
}

#[test]
fn time_warp_federates_are_in_cgroups_only_beside_another_federation() {
    let stage = stage();
    let Some(host) = host_with_cgroups(&stage, "auto") else { return };
    let examples = on_one_core(&stage, Vendor::Wide, "game_servers");
    let start = || examples.start("--until 1e9", &[(Some((&host, &[][..])), ""); 2]).unwrap();
    let first = start();
    let second = start();
    eventually("a cgroup", || group(&host, first[0].pid()).is_some());
    drop(second);
    eventually("them to be let out", || first.iter().all(|it| group(&host, it.pid()).is_none()));
}

#[test]
fn a_federate_in_a_cgroup_gets_real_time_scheduling_and_is_then_let_out() {
    let mut stage = stage();
    let Some(host) = host_with_cgroups(&stage, "fixed") else { return };
    let rti = stage.embedded_rti().unwrap();
    stage.environment.extend(rti.environment.clone());
    let program = crate::hazards::build(&stage, Vendor::Wide, "real_time");
    let ask = |federate: &mut Process| {
        writeln!(federate.take_input().unwrap()).unwrap();
        federate.wait_for("real time: ").unwrap()
    };
    if ask(&mut Process::start(&mut stage.command(&program)).unwrap()) != "granted" {
        return paceline_testbed::skip_outside_ci("it needs the right to real-time scheduling");
    }
    // Its cap puts all federates in cgroups.
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let _capped = examples.start(ENDLESS, &[(Some((&host, &[])), "--work 2000")]).unwrap();
    let mut federate = Process::start(&mut stage.run(Some(&host), &[], &program)).unwrap();
    eventually("a cgroup", || group(&host, federate.pid()).is_some());
    let own = group(&host, federate.pid()).unwrap();
    let has_a_budget = own.join("cpu.rt_runtime_us").exists();
    assert_eq!(ask(&mut federate), "granted");
    if has_a_budget {
        host.controller.wait_for("uses real-time scheduling").unwrap();
        assert!(!own.exists());
    } else {
        paceline_testbed::skip("this kernel has no real-time budgets in cgroups");
    }
}

#[test]
fn cgroups_are_removed_even_if_their_notes_are_gone() {
    let stage = stage();
    let Some(host) = host_with_cgroups(&stage, "fixed") else { return };
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let federates = examples.start(ENDLESS, &[(Some((&host, &[])), "--step-ms 5")]).unwrap();
    eventually("a cgroup", || group(&host, federates[0].pid()).is_some());
    let own = group(&host, federates[0].pid()).unwrap();
    fs::remove_dir_all(host.dir.path().join("cgroups")).unwrap();
    drop(host);
    assert!(!own.exists());
}

/// The controller is shown a folder in place of each cgroup mount, so no cgroup is made.
#[test]
fn the_quota_of_an_enclosing_container_limits_capacity() {
    if !paceline_testbed::can_make_namespaces() {
        return;
    }
    let stage = stage();
    fs::create_dir(stage.path("container")).unwrap();
    let set = |quota: &str| {
        let both = format!("{quota} 100000");
        for (file, text) in
            [("cpu.max", &*both), ("cpu.cfs_quota_us", quota), ("cpu.cfs_period_us", "100000")]
        {
            fs::write(stage.path("container").join(file), text).unwrap();
        }
    };
    set("25000");
    let script = "for it in $(findmnt -nlo TARGET -t cgroup,cgroup2); do mount --bind container $it; done; \
                  exec $0 controller --name a --dir a --shares shim --cycle 0.1";
    let mut command = stage.command("unshare");
    command.args(["--mount", "sh", "-ec", script, env!("CARGO_BIN_EXE_paceline")]);
    let controller = Process::start(&mut command).unwrap();
    controller.wait_for("a is ready").unwrap();
    let dir = paceline_monitor::RuntimeDir::choose(Some(stage.path("a")));
    let host = || paceline_daemon::client::status(&dir).unwrap().hosts.remove(0);
    eventually("a measured cycle", || host().load.is_some());
    let limited = host();
    assert!(limited.cores == 1 && limited.capacity <= 0.25, "{limited:?}");
    set("-1");
    eventually("all CPUs", || host().cores as usize == Cpus::allowed(0).unwrap().count());
}

#[test]
fn the_next_controller_clears_the_caps_of_one_that_was_killed() {
    let stage = stage();
    let Some(killed) = host_with_cgroups(&stage, "fixed") else { return };
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let federates = examples
        .start(&format!("{ENDLESS} --work 2000"), &[(Some((&killed, &[][..])), ""); 2])
        .unwrap();
    eventually("half a core each", || {
        federates.iter().all(|federate| limit(&killed, federate, QUOTA) == Some(10_000.0))
    });
    let left = group(&killed, federates[0].pid()).unwrap();
    killed.controller.signal(libc::SIGKILL);
    drop(killed);
    assert!(left.exists());
    let next = stage.host("a", &[], &["--pace", "off"]).unwrap();
    assert!(!left.exists());
    until_it_advances(&next, "vehicles-0");
}

#[test]
fn the_orders_of_a_killed_controller_lapse() {
    let stage = stage();
    let examples = on_one_core(&stage, Vendor::Wide, "game_servers");
    let host = stage.host("a", &[], &["--shares", "shim"]).unwrap();
    let federates = examples
        .start("--until 1e9 --lookahead 105 --send-percent 0", &[(Some((&host, &[][..])), ""); 2])
        .unwrap();
    eventually("seats", || orders(&host).iter().filter(|pace| pace.seat.is_some()).count() == 2);
    host.controller.signal(libc::SIGKILL);
    eventually("the orders to lapse", || {
        orders(&host).iter().all(|pace| pace.until < Nanos::now())
    });
    // Held, it would stay within a lookahead of its stopped peer for seconds.
    federates[1].signal(libc::SIGSTOP);
    let totals = || {
        host.dir
            .live_records()
            .iter()
            .map(|path| Record::open(path).unwrap().totals())
            .collect::<Vec<_>>()
    };
    eventually("it to run to the end of its window", || {
        totals().iter().any(|totals| totals.awaited.is_some())
    });
}

#[test]
fn a_federate_paced_to_the_wall_clock_gets_no_cap() {
    let stage = stage_alone();
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let host = stage.host("a", &[], &["--pace", "fixed", "--shares", "shim"]).unwrap();
    let _federates = examples
        .start(ENDLESS, &[(Some((&host, &[])), "--step-ms 20"), (Some((&host, &[])), "")])
        .unwrap();
    host.controller.wait_for("vehicles-0 keeps to the wall clock").unwrap();
    let capped = |path: &PathBuf| {
        Record::open(path).map(|record| record.pace().cap.map(|_| record.identity().name)).unwrap()
    };
    eventually("only the other to be capped", || {
        host.dir.live_records().iter().filter_map(capped).eq([b"vehicles-1"])
    });
}

#[test]
fn a_polling_federate_gives_its_cpu_away_with_no_controller_unless_told_not_to() {
    let stage = stage_alone();
    let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
    let host = stage.host("a", &[], &["--pace", "off"]).unwrap();
    host.controller.signal(libc::SIGTERM);
    for (flags, expected) in [(&[][..], 0.0..0.15), (&["--no-idle"], 0.35..0.65)] {
        let federates = examples
            .start(ENDLESS, &[(Some((&host, flags)), "--work 0"), (None, "--work 50000")])
            .unwrap();
        federates[0].wait_for("joined").unwrap();
        let [poller, worker] = shares([&federates[..1], &federates[1..]]);
        assert!(
            expected.contains(&(poller / (poller + worker))),
            "{flags:?}: {poller} against {worker}"
        );
    }
}

#[test]
fn a_federation_of_one_gets_as_much_as_a_federation_of_four() {
    for means in [&[][..], &["--shares", "shim"]] {
        let stage = stage_alone();
        let examples = on_one_core(&stage, Vendor::Wide, "vehicles");
        let host = stage.host("a", &[], means).unwrap();
        let start = |count: usize| {
            examples
                .start(
                    &format!("{ENDLESS} --work 20000"),
                    &vec![(Some((&host, &[][..])), ""); count],
                )
                .unwrap()
        };
        let one = start(1);
        let four = start(4);
        until_it_advances(&host, "vehicles-3");
        eventually("even shares", || {
            let [one, four] = shares([&one, &four]);
            (0.4..0.6).contains(&(one / (one + four)))
        });
    }
}
