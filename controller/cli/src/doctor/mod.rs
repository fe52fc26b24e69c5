//! `paceline doctor`: what will and will not work, and how to fix it.

mod elf;
mod findings;
mod host;
mod program;
mod sanitizer;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use paceline_agent::supervisor::undelivered;
use paceline_history::Federate;
use paceline_monitor::RuntimeDir;
use paceline_text::{json_document, plain};
use paceline_view::words::count;

use self::findings::{Finding, Findings, Level};
use crate::arguments::Doctor;
use crate::carried;
use crate::console::print;

pub fn run(Doctor { keys, json, command }: Doctor, dir: &RuntimeDir) -> Result<()> {
    let mut all = Findings::default();
    let unpacked = carried::unpack();
    for left in unpacked.iter().flat_map(|unpacked| undelivered::list(unpacked.cache())) {
        all.note("files", left, undelivered::REMEDY);
    }
    let shim: Result<PathBuf> = unpacked.map(|unpacked| unpacked.shim());
    match &shim {
        Ok(shim) => all.ok("shim", shim.display().to_string()),
        Err(error) => all.error("shim", error, "set PACELINE_CACHE to a folder of your own"),
    }
    let running: Vec<Federate> = host::examine(&mut all, dir, keys);
    if let Some(program) = command.first() {
        program::examine(&mut all, program, shim.ok().as_deref(), &running);
    }

    if json {
        print(json_document(&all)?)?;
    } else {
        for Finding { topic, level, finding, remedy } in &all.findings {
            let level: &str = ["ok", "note", "PROBLEM"][*level as usize];
            print(format_args!("{level:7}  {topic:10}  {}", plain(finding)))?;
            remedy
                .iter()
                .try_for_each(|remedy| print(format_args!("{:21}-> {}", "", plain(remedy))))?;
        }
    }
    let problems: usize = all.findings.iter().filter(|it| it.level == Level::Problem).count();
    ensure!(problems == 0, "{} to fix", count(problems, "problem"));
    Ok(())
}
