//! The fault matrix: each fault at each step of a move, with each carrier.

use std::fs;
use std::io::Write;

use paceline_testbed::{
    Account, Host, Member, Process, Release, Stage, Tripwire, Vendor, can_make_namespaces,
};

use crate::{
    COMPILER, PASSIVE, descendants, examples, hold, let_go, migrate, signal, stage, until,
    until_gone,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fault {
    KillSourceController,
    KillDestinationController,
    KillGuest,
    KillSupervisor,
    CutNetwork,
    FillDisk,
    CorruptState,
}

const COMMON: &str = "--steps 400 --work 5 --wait block";
const SLOW: &str = "--step-ms 40 --pace-while hold";

/// Gives this thread and its children a small disk for the stage's folder.
struct SmallDisk<'a>(&'a Stage);

impl<'a> SmallDisk<'a> {
    fn mount(stage: &'a Stage) -> Self {
        paceline_testbed::system::unshare_mounts().unwrap();
        let script = "mount --make-rprivate / && mount -t tmpfs -o size=48m,mode=700 disk $PWD";
        Process::run(stage.command("sh").args(["-c", script])).unwrap().success().unwrap();
        Self(stage)
    }
}

impl Drop for SmallDisk<'_> {
    fn drop(&mut self) {
        let _ = std::process::Command::new("umount").arg("--lazy").arg(self.0.path("")).status();
    }
}

fn inject(fault: Fault, stage: &Stage, [a, b]: &[Host; 2], before: &[i32]) -> Release {
    let new: Vec<i32> = descendants(b).into_iter().filter(|it| !before.contains(it)).collect();
    let kill = |pid: i32| {
        signal(pid, libc::SIGKILL);
        until_gone(pid as u32);
    };
    match fault {
        Fault::KillSourceController => a.kill().unwrap(),
        Fault::KillDestinationController => b.kill().unwrap(),
        // At the first steps there is only the supervisor.
        Fault::KillGuest => kill(*new.last().unwrap()),
        Fault::KillSupervisor => kill(new[0]),
        Fault::CutNetwork => return Release::Cut,
        Fault::CorruptState => return Release::Damaged,
        Fault::FillDisk => {
            let mut filler = fs::File::create(stage.path("filler")).unwrap();
            while filler.write_all(&[0; 1 << 16]).is_ok() {}
        }
    }
    Release::Unharmed
}

/// `from_guest` makes the move under test the federate's second.
fn matrix(carrier: &str, fault: Fault, from_guest: bool) {
    let mut stage = stage();
    let tripwire = Tripwire::lay(COMPILER, &mut stage).unwrap();
    let _disk = (fault == Fault::FillDisk).then(|| SmallDisk::mount(&stage));
    let examples = examples(&stage, Vendor::Wide, "vehicles");
    let plain = Account::of_all(examples.start(COMMON, &[(None, ""); 2]).unwrap()).unwrap();
    let start = |name: &str, peers: &[&Host]| {
        // The guests' folders are in the cache.
        let cache = (fault == Fault::FillDisk).then(|| ("PACELINE_CACHE", stage.path("cache")));
        stage.host_at("127.0.0.1:0", name, peers, PASSIVE, |it| _ = it.envs(cache)).unwrap()
    };
    let a = start("a", &[]);
    let _c = from_guest.then(|| start("c", &[&a]));
    let b = start("b", &[&a]);
    let mut hosts = [a, b];

    let mut refused = 0;
    let mut lost = Vec::new();
    for step in 0.. {
        let place = format!("{fault:?} at step {step} of a move by {carrier}");
        let flags = ["--migrate", carrier];
        let members: [Member; 2] = [(Some((&hosts[0], &flags)), "--name mover"), (None, SLOW)];
        hold(&stage);
        let mut federates = examples.start(COMMON, &members).unwrap();
        until(&hosts[0], "mover", |it| it.pid == federates[0].pid() && it.time > Some(0.0));
        if from_guest {
            migrate(&stage, &hosts[0], "mover", "c").unwrap();
        }
        let before = descendants(&hosts[1]);
        let mut started = Vec::new();
        let at_step = || {
            started = descendants(&hosts[1]);
            inject(fault, &stage, &hosts, &before)
        };
        let ended = tripwire.migrate((&stage, &hosts[0]), ["mover", "b"], step, at_step).unwrap();
        let _ = fs::remove_file(stage.path("filler"));
        match fault {
            Fault::KillSourceController if ended.is_some() => hosts[0] = start("a", &[&hosts[1]]),
            Fault::KillDestinationController if ended.is_some() => {
                hosts[1] = start("b", &[&hosts[0]])
            }
            _ => {}
        }

        let moved = ended.as_ref().is_none_or(|ended| ended.status.success());
        if moved && ended.is_some() && [Fault::KillGuest, Fault::KillSupervisor].contains(&fault) {
            let_go(&stage);
            let home = federates.remove(0).finish().unwrap();
            assert!(!home.status.success() && home.errors.contains("is lost"), "{place}: {home:?}");
            lost.push(step);
            continue;
        } else if fault == Fault::KillSourceController || moved {
            // Once a home has its order, it needs no controller.
            until(&hosts[0], "mover", |it| it.host == "b");
        } else {
            let stays = if from_guest { "c" } else { "a" };
            let complaint = &ended.as_ref().unwrap().errors;
            assert!(
                complaint.contains(&format!("mover stays on {stays}: ")),
                "{place}: {complaint}"
            );
            assert_eq!(until(&hosts[0], "mover", |_| true).host, stays, "{place}");
            refused += 1;
        }
        let_go(&stage);
        let accounts = Account::of_all(federates).expect(&place);
        assert_eq!(Account::checksums(&accounts), Account::checksums(&plain), "{place}");
        started.iter().for_each(|pid| until_gone(*pid as u32));

        if ended.is_none() {
            println!("{fault:?} by {carrier}: {step} steps, {refused} refused, lost at {lost:?}");
            // The last step tells the guest of the commit.
            assert!(
                step >= 10 && lost.iter().all(|at| at + 1 == step),
                "{place}: lost at {lost:?}"
            );
            let expected = match fault {
                Fault::KillSourceController => 0..1,
                // A supervisor that has not been called yet goes with its controller.
                Fault::KillDestinationController => 3..4,
                Fault::FillDisk if carrier == "image" => 0..step,
                Fault::FillDisk => 1..step,
                _ => step - 2..step + 1,
            };
            return assert!(expected.contains(&refused), "{refused} of {step} were refused");
        }
    }
}

macro_rules! matrix {
    ($($name:ident: $fault:ident $(, $from_guest:ident)?;)*) => {
        $(mod $name {
            use super::*;
            const FROM_GUEST: bool = !stringify!($($from_guest)?).is_empty();

            #[test]
            fn by_callbacks() {
                if Fault::$fault != Fault::FillDisk || can_make_namespaces() {
                    matrix("callbacks", Fault::$fault, FROM_GUEST);
                }
            }

            #[test]
            fn by_image() {
                if Fault::$fault != Fault::FillDisk || can_make_namespaces() {
                    matrix("image", Fault::$fault, FROM_GUEST);
                }
            }
        })*
    };
}

matrix! {
    a_move_goes_on_when_the_source_controller_is_killed: KillSourceController;
    a_federate_carries_on_when_the_destination_controller_is_killed: KillDestinationController;
    a_federate_stays_when_its_new_guest_is_killed: KillGuest;
    a_guest_stays_when_its_successor_is_killed: KillGuest, from_guest;
    a_federate_stays_when_the_supervisor_is_killed: KillSupervisor;
    a_federate_stays_when_the_network_is_cut: CutNetwork;
    a_guest_stays_when_the_network_is_cut: CutNetwork, from_guest;
    a_federate_carries_on_when_the_disk_fills: FillDisk;
    a_federate_stays_when_its_state_is_corrupted: CorruptState;
}
