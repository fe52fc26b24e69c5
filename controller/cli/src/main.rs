//! The `paceline` program.

#![forbid(unsafe_code)]

mod arguments;
mod carried;
mod config;
mod console;
mod controller;
mod demo;
mod doctor;
mod launch;
mod manual;
mod moves;
mod rti;
mod run;
mod status;
mod table;
mod top;
mod up;

use std::ffi::OsString;
use std::io::{ErrorKind, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use paceline_agent::{relay, restorer, supervisor};
use paceline_daemon::{client, keys, signals};
use paceline_history::Store;
use paceline_monitor::RuntimeDir;
use paceline_text::{json_document, plain};

use arguments::{Arguments, Command};
use console::{output_is_closed, print, warn};

fn main() -> ExitCode {
    let words: Result<Vec<OsString>> = config::with_settings(std::env::args_os().collect());
    let Err(error) = words.and_then(|words| execute(Arguments::parse_from(words))) else {
        return ExitCode::SUCCESS;
    };
    // Whoever reads our output has seen enough.
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    if causes.any(|cause| cause.kind() == ErrorKind::BrokenPipe) && output_is_closed() {
        return ExitCode::SUCCESS;
    }
    warn(error);
    ExitCode::FAILURE
}

fn execute(Arguments { dir, command }: Arguments) -> Result<()> {
    // If our starter ignores it, we would never learn how a child ended. `run` hands it on as it is.
    if !matches!(command, Command::Run(_)) {
        signals::reset_sigchld();
    }
    let dir = RuntimeDir::choose(dir);
    let history: PathBuf = dir.path().join(Store::FOLDER);
    match command {
        Command::Demo => demo::run(),
        Command::Run(arguments) => run::run(arguments, &dir),
        Command::Up { manifest } => up::run(&manifest, &dir),
        Command::Shim => print(carried::unpack()?.shim().display()),
        Command::Keygen { folder } => {
            keys::generate(&folder)?;
            print(format_args!(
                "Copy {} to each host, and give it to `paceline controller --keys`.",
                plain(&folder.to_string_lossy())
            ))
        }
        Command::Controller(arguments) => controller::run(*arguments, dir),
        Command::Status { json: true } => print(json_document(&client::status(&dir)?)?),
        Command::Status { json: false } => print(status::tables(&client::status(&dir)?)),
        Command::Top => top::run(&dir),
        Command::Migrate(arguments) => moves::migrate(arguments, &dir),
        Command::Drain(arguments) => moves::drain(arguments, &dir),
        Command::Doctor(arguments) => doctor::run(arguments, &dir),
        Command::Report(arguments) => {
            paceline_view::report::command::run(arguments, &history, &mut stdout())
        }
        Command::Export(arguments) => {
            paceline_view::export::command::run(arguments, &history, &mut stdout())
        }
        Command::Forecast(arguments) => paceline_series::command::run(arguments, &mut stdout()),
        Command::Simulate(arguments) => paceline_simulate::command::run(arguments, &mut stdout()),
        Command::Rti(command) => rti::run(command),
        Command::Completions { shell } => manual::completions(shell),
        Command::Manual => manual::page(),
        Command::Supervisor => Ok(supervisor::run()?),
        Command::Restorer => restorer::run(),
        Command::Relay => Ok(relay::run()?),
    }
}
