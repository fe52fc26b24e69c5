//! What `run` and `up` add to a federate's command.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use paceline_daemon::{Name, client, status};
use paceline_history::Federate;
use paceline_link::settings::{self, Migrate};
use paceline_monitor::{Record, RuntimeDir};
use tempfile::TempDir;

/// Lets AddressSanitizer start with the shim loaded before it. The shim says the same, but is not
/// heard in a program that has default options of its own.
pub const ASAN_OPTION: &str = "verify_asan_link_order=0";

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
    if let Some(shim) = shim {
        let preload = settings::preload(shim.into(), variable(command, "LD_PRELOAD"));
        let theirs = variable(command, "ASAN_OPTIONS").filter(|options| !options.is_empty());
        let options = Vec::from_iter(theirs.into_iter().chain([ASAN_OPTION.into()]));
        command.env("LD_PRELOAD", preload).env("ASAN_OPTIONS", options.join(OsStr::new(":")));
    }
    Ok(())
}

/// The value that a command would see.
fn variable(command: &Command, name: &str) -> Option<OsString> {
    let own = command.get_envs().find(|(it, _)| *it == name).and_then(|(_, value)| value);
    own.map(OsString::from).or_else(|| std::env::var_os(name))
}

/// The name of this host: its controller's, or else the machine's.
pub fn home(dir: &RuntimeDir) -> String {
    client::name(dir).unwrap_or_else(|_| Name::of_this_machine().to_string())
}

/// Links to the records of a command's federates, by which they can be read however those end.
pub struct KeptRecord(Option<TempDir>);

impl KeptRecord {
    pub fn of(command: &mut Command, dir: &RuntimeDir) -> Self {
        let folder: std::io::Result<TempDir> = dir
            .prepare()
            .and_then(|()| tempfile::Builder::new().prefix("run-").tempdir_in(dir.path()));
        let kept = Self(folder.ok());
        command.envs(kept.path().map(|path| (settings::KEEP_RECORD, path)));
        kept
    }

    fn path(&self) -> Option<PathBuf> {
        self.0.as_ref().map(|folder| folder.path().join("record"))
    }

    /// The figures of its first federate's whole run so far, once that has joined.
    pub fn summary(&self, home: &str) -> Option<Federate> {
        summary(&self.path()?, home)
    }

    /// Those of the further federates that it has started, in the order in which they joined.
    pub fn others(&self, home: &str) -> Vec<Federate> {
        let entries = self.0.iter().filter_map(|folder| folder.path().read_dir().ok());
        let mut paths = Vec::from_iter(entries.flatten().flatten().map(|entry| entry.path()));
        paths.retain(|path| Some(path) != self.path().as_ref());
        paths.sort();
        paths.iter().filter_map(|path| summary(path, home)).collect()
    }
}

fn summary(record: &Path, home: &str) -> Option<Federate> {
    Some(status::summary(&Record::open(record).ok()?, home.to_owned()))
}
