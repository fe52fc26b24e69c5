//! Stops a move at a chosen step. The other half is `federates/faults/tripwire.cc`.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use paceline_stage::{Ended, Host, Process, Stage, wait_for};

use crate::{Workshop, repository};

/// How a move goes on from the step at which it was stopped.
#[derive(Clone, Copy, Debug)]
pub enum Release {
    /// As it would have.
    Unharmed,
    /// Its connections break, and no new ones can be made until it has ended.
    Cut,
    /// With a bit of the message flipped.
    Damaged,
}

/// Its folder.
pub struct Tripwire(PathBuf);

impl Tripwire {
    /// Preloads it into every process that the stage starts from now on.
    pub fn lay(workshop: Workshop, stage: &mut Stage) -> Result<Self> {
        let source: PathBuf = repository("tests/federates/faults/tripwire.cc");
        let library: PathBuf = workshop.compile(&source, &["-O1", "-shared", "-fPIC", "-ldl"])?;
        let folder: PathBuf = stage.path("tripwire");
        stage
            .environment
            .extend([("LD_PRELOAD", library.into()), ("TRIPWIRE", folder.clone().into())]);
        Ok(Self(folder))
    }

    /// Runs `paceline migrate`, and `at_step` once this many steps have passed. Gives `None` if the
    /// move has no such step.
    pub fn migrate(
        &self,
        (stage, home): (&Stage, &Host),
        [federate, to]: [&str; 2],
        step: usize,
        at_step: impl FnOnce() -> Release,
    ) -> Result<Option<Ended>> {
        let _ = fs::remove_dir_all(&self.0);
        fs::create_dir(&self.0)?;
        fs::write(self.0.join("armed"), vec![0; step])?;
        let command =
            Process::start(&mut stage.paceline(Some(home), &["migrate", federate, "--to", to]))?;
        let tripped = || self.0.join("tripped").exists();
        wait_for("the step", || Ok((tripped() || command.has_ended()).then_some(())))?;
        if !tripped() {
            return command.finish()?.success().map(|_| None);
        }
        // A link, because that takes no room on a full disk.
        std::os::unix::fs::symlink(format!("{:?}", at_step()), self.0.join("release"))?;
        let ended: Ended = command.finish()?;
        let _ = fs::remove_file(self.0.join("cut"));
        Ok(Some(ended))
    }
}
