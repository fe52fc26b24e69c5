//! The scene in which work starts on one of two hosts, and their controllers spread it.

use std::collections::BTreeMap;
use std::process::Command;

use anyhow::Result;
use indicatif::ProgressBar;
use paceline_daemon::cpus::Cpus;
use paceline_history::Sample;
use paceline_stage::{Account, Host, Process};

use super::scene::{Demo, compare, follow};
use crate::console::print;

/// Each host gets half of the cores, up to this many, so that the demo is as short anywhere.
const MOST_CORES: usize = 2;
const FEDERATES_PER_CORE: usize = 4;
const STEPS: &str = "200";
const WORK: &str = "12000";

pub fn run(demo: &Demo) -> Result<()> {
    let cores: usize = (demo.cpus.count() / 2).min(MOST_CORES);
    let (Some(first), Some(second)) = (
        Cpus::of(demo.cpus.iter().take(cores)),
        Cpus::of(demo.cpus.iter().skip(cores).take(cores)),
    ) else {
        return print(
            "Spreading a federation over two hosts needs two cores, and this machine offers one.",
        );
    };
    let count: usize = FEDERATES_PER_CORE * cores;
    print(format_args!(
        "Spreading: {count} time-stepped federates with no save code start on host a (CPU {first}) while host b (CPU {second}) is idle."
    ))?;
    let start = |federation: &str, host: Option<&Host>| -> Result<Vec<Process>> {
        let member = |index: usize| {
            let mut command: Command =
                demo.example("vehicles", host.map(|host| (host, &["--migrate", "auto"][..])));
            Process::start_on(
                &first,
                demo.rti
                    .enrol(&mut command, federation, index, count)
                    .args(["--steps", STEPS, "--work", WORK, "--save", "ignore"]),
            )
        };
        (0..count).map(member).collect()
    };
    let plain: Vec<Account> =
        follow("Running without Paceline", start("Plain", None)?, |_| Ok(()))?;

    let a: Host = demo.stage.host("a", &[], &["--cpus", &first.to_string(), "--cycle", "0.25"])?;
    let _b: Host =
        demo.stage.host("b", &[&a], &["--cpus", &second.to_string(), "--cycle", "0.25"])?;
    let mut places: BTreeMap<String, String> = BTreeMap::new();
    let mut moves: Vec<String> = Vec::new();
    let look = |progress: &ProgressBar| {
        let Sample { hosts, federates, .. } = a.status()?;
        for federate in &federates {
            let before: String = places
                .insert(federate.name.clone(), federate.host.clone())
                .unwrap_or(federate.home.clone());
            if before != federate.host {
                moves.push(format!(
                    "{} from {before} to {} by step {}",
                    federate.name,
                    federate.host,
                    federate.time.unwrap_or(0.0)
                ));
            }
        }
        let loads: Vec<String> = hosts
            .iter()
            .map(|host| format!("{} {:.2}", host.name, host.load.unwrap_or(0.0)))
            .collect();
        let step: f64 = federates.first().and_then(|federate| federate.time).unwrap_or(0.0);
        progress.set_message(format!(
            "step {step} of {STEPS}, load {}, {} moved",
            loads.join(", "),
            moves.len()
        ));
        Ok(())
    };
    let managed: Vec<Account> = follow("Running with Paceline", start("Managed", Some(&a))?, look)?;
    moves.iter().try_for_each(|text| print(format_args!("  Moved {text}.")))?;
    compare(&plain, &managed)
}
