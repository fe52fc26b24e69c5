//! `paceline run`.
//!
//! It becomes the federate, so that signals, the terminal and the process id are the federate's own.
//! Only for `--summary` does it stay as a parent, to read the record however the federate ends.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result, anyhow};
use paceline_agent::signals;
use paceline_daemon::signals::run_forwarding;
use paceline_history::Federate;
use paceline_link::settings;
use paceline_monitor::RuntimeDir;
use paceline_text::json_document;
use serde::Serialize;

use crate::arguments::Run;
use crate::carried;
use crate::console::warn;
use crate::launch::{self, KeptRecord};

/// The file of `--summary`: the first federate that joined, and any further ones under `others`.
#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    first: Federate,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    others: Vec<Federate>,
}

pub fn run(
    Run { migrate, ship, no_idle, summary, command: words }: Run,
    dir: &RuntimeDir,
) -> Result<()> {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).envs(no_idle.then_some((settings::IDLE, "off")));
    let shim: Option<PathBuf> = carried::unpack()
        .map(|unpacked| unpacked.shim())
        .map_err(|error| warn(error.context("the federate runs without the shim")))
        .ok();
    launch::add_shim(&mut command, shim.as_deref(), dir, migrate, &ship)?;
    let program: &OsString = &words[0];
    let cannot_run = |error: std::io::Error| anyhow!("cannot run {}: {error}", program.display());
    let Some(summary) = summary else { return Err(cannot_run(command.exec())) };

    // Made now, so that a wrong path shows before a long run and not after it.
    let file =
        File::create(&summary).with_context(|| format!("cannot write {}", summary.display()))?;
    let kept = KeptRecord::of(&mut command, dir);
    let status: ExitStatus = run_forwarding(&mut command).map_err(cannot_run)?;
    let home = launch::home(dir);
    let figures = kept.summary(&home).map(|first| Summary { first, others: kept.others(&home) });
    match write_summary(figures, file) {
        Err(error) => warn(error.context(format!("{} holds no summary", summary.display()))),
        Ok(Summary { others, .. }) if others.is_empty() => {}
        Ok(Summary { first, others }) => warn(anyhow!(
            "the command had {} federates; {} describes the first, {}, and lists the rest under \"others\"",
            1 + others.len(),
            summary.display(),
            first.name
        )),
    }
    drop(kept);
    signals::end_as(status.into_raw())
}

fn write_summary(summary: Option<Summary>, mut file: File) -> Result<Summary> {
    writeln!(file, "{}", json_document(&summary)?)?;
    summary.context("no federate was seen to join; `paceline doctor -- CMD` may say why")
}
