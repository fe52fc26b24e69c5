//! Whether this host is drained. A file in the runtime folder makes that outlast the controller.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};
use paceline_monitor::RuntimeDir;

pub struct DrainMark {
    file: PathBuf,
    drained: bool,
}

impl DrainMark {
    pub fn read(dir: &RuntimeDir) -> Self {
        let file = dir.path().join("drained");
        Self { drained: file.exists(), file }
    }

    pub fn is_set(&self) -> bool {
        self.drained
    }

    pub fn set(&mut self, drained: bool) -> Result<()> {
        let changed =
            if drained { std::fs::write(&self.file, "") } else { std::fs::remove_file(&self.file) };
        match changed {
            Err(error) if !drained && error.kind() == ErrorKind::NotFound => {}
            other => other.with_context(|| format!("cannot change {}", self.file.display()))?,
        }
        self.drained = drained;
        Ok(())
    }

    /// Writes the file again, after the runtime folder has been deleted.
    pub fn restore(&mut self) -> Result<()> {
        if self.drained { self.set(true) } else { Ok(()) }
    }
}
