//! The scene in which two Time Warp federates share a core, and one has four times the work.

use std::process::Command;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use paceline_daemon::cpus::Cpus;
use paceline_stage::{Account, Host, Process};

use super::scene::{Demo, compare, follow};
use crate::console::print;

const PLAYERS: [&str; 2] = ["300", "1200"];
const UNTIL: &str = "15000";

pub fn run(demo: &Demo) -> Result<()> {
    let core = Cpus::of(demo.cpus.iter().take(1)).context("there is no CPU to run on")?;
    print(format_args!(
        "Pacing: two Time Warp federates share CPU {core}, and one has four times the work."
    ))?;
    let start = |federation: &str, host: Option<&Host>| -> Result<Vec<Process>> {
        let member = |(index, players): (usize, &str)| {
            let mut command: Command =
                demo.example("game_servers", host.map(|host| (host, &[][..])));
            demo.rti.enrol(&mut command, federation, index, PLAYERS.len());
            Process::start_on(
                &core,
                command.args([
                    "--players",
                    players,
                    "--until",
                    UNTIL,
                    "--work",
                    "400",
                    "--lookahead",
                    "105",
                ]),
            )
        };
        PLAYERS.into_iter().enumerate().map(member).collect()
    };
    let plain: Vec<Account> =
        follow("Running without Paceline", start("Unpaced", None)?, |_| Ok(()))?;

    let host: Host = demo.stage.host("a", &[], &["--cpus", &core.to_string()])?;
    let look = |progress: &ProgressBar| {
        if let Some(light) = host.status()?.federates.first() {
            progress.set_message(format!(
                "time {} of {UNTIL}, lead {}",
                light.time.unwrap_or(0.0),
                light.lead.unwrap_or(0.0)
            ));
        }
        Ok(())
    };
    let paced: Vec<Account> = follow("Running with Paceline", start("Paced", Some(&host))?, look)?;
    let [before, after]: [f64; 2] =
        [&plain, &paced].map(|accounts| 100.0 * (1.0 - accounts[0].number("efficiency")));
    print(format_args!(
        "  The light one lost {before:.0}% of its work to rollbacks without Paceline, and {after:.0}% with it."
    ))?;
    compare(&plain, &paced)
}
