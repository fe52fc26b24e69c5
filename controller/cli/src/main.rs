//! The `paceline` program.

mod arguments;
mod carried;
mod controller;
mod demo;
mod rti;
mod run;
mod status;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use paceline_daemon::{Selector, client, keeper, keys, restorer};
use paceline_link::order::Moved;
use paceline_monitor::RuntimeDir;
use paceline_text::plain;

use arguments::{Arguments, Command, Migrate};

fn main() -> ExitCode {
    let Arguments { dir, command } = Arguments::parse();
    match execute(command, RuntimeDir::choose(dir)) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads our output has seen enough.
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("paceline: {}", plain(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Command, dir: RuntimeDir) -> Result<()> {
    match command {
        Command::Demo => demo::run(),
        Command::Run(arguments) => run::run(&arguments, &dir),
        Command::Shim => print(carried::unpack()?.shim().display()),
        Command::Keygen { folder } => {
            keys::generate(&folder)?;
            print(format_args!(
                "Copy {} to each host, and give it to `paceline controller --keys`.",
                folder.display()
            ))
        }
        Command::Controller(arguments) => controller::run(arguments, dir),
        Command::Status { json: true } => {
            print(serde_json::to_string_pretty(&client::status(&dir)?)?)
        }
        Command::Status { json: false } => print(status::tables(&client::status(&dir)?)),
        Command::Migrate(arguments) => migrate(arguments, &dir),
        Command::Rti(command) => rti::run(command),
        Command::Keeper => keeper::run(),
        Command::Restorer => restorer::run(),
    }
}

fn migrate(
    Migrate { federate, to, federation, pid, json }: Migrate,
    dir: &RuntimeDir,
) -> Result<()> {
    let name: String = plain(&federate);
    let Moved { pause, bytes, carrier } =
        client::migrate(dir, Selector { name: federate, federation, pid }, &to)?;
    let (pause_ms, carrier): (f64, &str) = (pause.as_secs_f64() * 1e3, carrier.name());
    match json {
        true => {
            print(serde_json::json!({ "pause_ms": pause_ms, "bytes": bytes, "carrier": carrier }))
        }
        false => print(format_args!(
            "{name} is on {to}: {bytes} bytes by {carrier}, paused {pause_ms:.1} ms"
        )),
    }
}

/// `println!` that fails instead of panicking.
fn print(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}
