//! Federations of one example on one RTI.

use std::cell::Cell;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use paceline_daemon::cpus::Cpus;
use paceline_daemon::processes;
use paceline_stage::{Host, Process, Rti, Stage};

use crate::{Compiler, Vendor};

/// One member: on which host and with which flags it runs under `paceline run`, if it does, and
/// its own arguments.
pub type Member<'a> = (Option<(&'a Host, &'a [&'a str])>, &'a str);

/// An example, and a running RTI of the kind that it was built against.
pub struct Examples<'a> {
    stage: &'a Stage,
    rti: Rti,
    program: PathBuf,
    started: Cell<u32>,
    cpus: Cpus,
}

impl<'a> Examples<'a> {
    /// Builds the example and starts the RTI.
    pub fn new(compiler: Compiler, stage: &'a Stage, vendor: Vendor, name: &str) -> Result<Self> {
        let program: PathBuf = compiler.example(stage, vendor, name)?;
        Ok(Self {
            stage,
            program,
            rti: vendor.start(stage)?,
            started: Cell::new(0),
            cpus: Cpus::allowed(0)?,
        })
    }

    /// Keeps the RTI's server, and members that start from now on, on these CPUs.
    pub fn confine(&mut self, cpus: &Cpus) -> Result<()> {
        self.cpus = cpus.clone();
        Ok(processes::threads(self.rti.server.pid() as i32)
            .into_iter()
            .try_for_each(|thread| cpus.confine(thread))?)
    }

    /// Starts a new federation. `common` holds the arguments of every member.
    pub fn start(&self, common: &str, members: &[Member]) -> Result<Vec<Process>> {
        self.started.update(|count| count + 1);
        self.start_named(&format!("Run{}", self.started.get()), common, members)
    }

    /// Starts a federation of this name.
    pub fn start_named(
        &self,
        federation: &str,
        common: &str,
        members: &[Member],
    ) -> Result<Vec<Process>> {
        let start = |(index, (managed, own)): (usize, &Member)| {
            let mut command: Command = match managed {
                Some((host, flags)) => self.stage.run(Some(host), flags, &self.program),
                None => self.stage.command(&self.program),
            };
            self.rti
                .enrol(&mut command, federation, index, members.len())
                .arg("--fed")
                .arg(self.stage.path("examples.fed"));
            Process::start_on(
                &self.cpus,
                command.args(common.split_whitespace()).args(own.split_whitespace()),
            )
        };
        members.iter().enumerate().map(start).collect()
    }
}
