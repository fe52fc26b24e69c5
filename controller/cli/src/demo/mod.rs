//! `paceline demo`: example federations without and with Paceline, on this machine.

mod pacing;
mod scene;
mod spreading;

use anyhow::{Context, Result};
use paceline_daemon::cpus::Cpus;
use paceline_stage::Stage;

use self::scene::Demo;
use crate::carried;
use crate::console::print;

pub fn run() -> Result<()> {
    let stage =
        Stage::new(std::env::current_exe().context("cannot find this program's own file")?)?;
    let demo = Demo {
        rti: stage.embedded_rti()?,
        stage,
        examples: carried::unpack()?.examples(),
        cpus: Cpus::allowed(0)?,
    };
    pacing::run(&demo)?;
    print("")?;
    spreading::run(&demo)
}
