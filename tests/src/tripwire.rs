//! Stops a move at a chosen step. The other half is `federates/faults/tripwire.cc`.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use paceline_stage::{Ended, Host, Process, Stage, wait_for};

use crate::{Compiler, repository};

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
    pub fn lay(compiler: Compiler, stage: &mut Stage) -> Result<Self> {
        let source: PathBuf = repository("tests/federates/faults/tripwire.cc");
        let library: PathBuf = compiler.compile(&source, &["-O1", "-shared", "-fPIC", "-ldl"])?;
        let folder: PathBuf = stage.path("tripwire");
        stage
            .environment
            .extend([("LD_PRELOAD", library.into()), ("TRIPWIRE", folder.clone().into())]);
        Ok(Self(folder))
    }

    /// Stops the next move once this many steps have passed.
    pub fn arm(&self, step: usize) -> Result<()> {
        let _ = fs::remove_dir_all(&self.0);
        fs::create_dir(&self.0)?;
        Ok(fs::write(self.0.join("armed"), vec![0; step])?)
    }

    /// Whether a move has been stopped since it was armed.
    pub fn has_tripped(&self) -> bool {
        self.0.join("tripped").exists()
    }

    /// Lets that move go on.
    pub fn release(&self, how: Release) -> Result<()> {
        // A link, because that takes no room on a full disk.
        Ok(std::os::unix::fs::symlink(format!("{how:?}"), self.0.join("release"))?)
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
        self.arm(step)?;
        let command =
            Process::start(&mut stage.paceline(Some(home), &["migrate", federate, "--to", to]))?;
        wait_for("the step", || Ok((self.has_tripped() || command.has_ended()).then_some(())))?;
        if !self.has_tripped() {
            return command.finish()?.success().map(|_| None);
        }
        self.release(at_step())?;
        let ended: Ended = command.finish()?;
        let _ = fs::remove_file(self.0.join("cut"));
        Ok(Some(ended))
    }
}
