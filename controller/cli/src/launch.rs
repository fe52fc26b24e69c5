//! What `run` and `up` add to a federate's command.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use paceline_daemon::{client, processes, status};
use paceline_history::Federate;
use paceline_link::settings::{self, Migrate};
use paceline_monitor::{Record, RuntimeDir};
use tempfile::TempDir;

/// Fails only for a file to ship.
pub fn add_shim(
    command: &mut Command,
    shim: Option<&Path>,
    dir: &RuntimeDir,
    migrate: Migrate,
    ship: &[PathBuf],
) -> Result<()> {
    command.env(RuntimeDir::VARIABLE, dir.path()).env(settings::MIGRATE, migrate.name());
    if !ship.is_empty() {
        // Absolute, because a wrapper script may change the directory.
        let found = |path: &PathBuf| {
            let whole: PathBuf = command.get_current_dir().unwrap_or(Path::new("")).join(path);
            let found = whole.metadata().and_then(|_| std::path::absolute(whole));
            found.with_context(|| format!("cannot ship {}", path.display()))
        };
        let paths: Vec<PathBuf> = ship.iter().map(found).collect::<Result<_>>()?;
        let listed: OsString =
            std::env::join_paths(paths).context("cannot ship a path with a colon in it")?;
        command.env(settings::SHIP, listed);
    }
    let own: Option<&OsStr> =
        command.get_envs().find(|(name, _)| *name == "LD_PRELOAD").and_then(|it| it.1);
    let others: Option<OsString> = own.map(OsString::from).or(std::env::var_os("LD_PRELOAD"));
    command.envs(shim.map(|shim| ("LD_PRELOAD", settings::preload(shim.into(), others))));
    Ok(())
}

/// The name of this host: its controller's, or else the machine's.
pub fn home(dir: &RuntimeDir) -> String {
    client::name(dir).unwrap_or_else(|_| processes::host_name())
}

/// A link to a federate's record, by which it can be read however the federate ends.
pub struct KeptRecord(Option<TempDir>);

impl KeptRecord {
    pub fn of(command: &mut Command, dir: &RuntimeDir) -> Self {
        let folder: std::io::Result<TempDir> = dir
            .prepare()
            .and_then(|()| tempfile::Builder::new().prefix("run-").tempdir_in(dir.path()));
        let kept: Self = Self(folder.ok());
        command.envs(kept.path().map(|path| (settings::KEEP_RECORD, path)));
        kept
    }

    fn path(&self) -> Option<PathBuf> {
        self.0.as_ref().map(|folder| folder.path().join("record"))
    }

    /// The figures of its whole run so far, once it has joined.
    pub fn summary(&self, home: &str) -> Option<Federate> {
        let record: Record = Record::open(&self.path()?).ok()?;
        Some(status::summary(&record, home.to_owned()))
    }
}
