//! A controller's runtime folder, where shims and commands meet it.

use std::fs::{DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::file::Record;
use crate::Nanos;
use crate::c_library::user;

/// The folder that `--dir` and `PACELINE_DIR` name. It belongs to one user.
#[derive(Clone, Debug)]
pub struct RuntimeDir(PathBuf);

impl RuntimeDir {
    /// The variable that names it.
    pub const VARIABLE: &str = "PACELINE_DIR";

    /// The folder that is `given`, or else the one that the environment names, or else the default.
    pub fn choose(given: Option<PathBuf>) -> Self {
        let variable = |name: &str| {
            std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
        };
        let path: PathBuf = given
            .or_else(|| variable(Self::VARIABLE))
            .or_else(|| Some(variable("XDG_RUNTIME_DIR")?.join("paceline")))
            .unwrap_or_else(|| format!("/tmp/paceline-{}", user()).into());
        Self(std::path::absolute(&path).unwrap_or(path))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes it if need be, and refuses one that another user owns, one that all can write to, and a
    /// folder of records that a group can write to.
    pub fn prepare(&self) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(self.federates())?;
        for (folder, forbidden) in [(&self.0, 0o002), (&self.federates(), 0o022)] {
            let found: std::fs::Metadata = folder.metadata()?;
            if found.uid() != user() || found.mode() & forbidden != 0 {
                let problem: &str = "it belongs to another user, or others can write to it";
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, problem));
            }
        }
        Ok(())
    }

    /// The folder of records.
    pub fn federates(&self) -> PathBuf {
        self.0.join("federates")
    }

    /// The file that a running controller keeps locked.
    pub fn lock(&self) -> PathBuf {
        self.0.join("controller.lock")
    }

    /// The file of the [`Board`](crate::Board).
    pub fn board(&self) -> PathBuf {
        self.0.join("board")
    }

    /// The controller's socket.
    pub fn socket(&self) -> PathBuf {
        self.0.join("controller.sock")
    }

    /// Whether a controller runs in it.
    pub fn has_controller(&self) -> bool {
        File::open(self.lock()).is_ok_and(|file| file.try_lock_shared().is_err())
    }

    /// A path for a record of this process. Paths sort by the time at which they were made.
    pub fn new_record(&self) -> PathBuf {
        self.federates().join(format!("{:016x}-{}.record", Nanos::now().0, std::process::id()))
    }

    /// The records of live federates. What dead ones left is removed on the way.
    pub fn live_records(&self) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.federates()).into_iter().flatten().flatten();
        let mut live: Vec<PathBuf> = Vec::new();
        for path in entries.map(|entry| entry.path()).filter(|path| is_ours(path)) {
            let record: PathBuf = path.with_extension("record");
            if Record::is_held(&record) {
                live.extend((path == record).then_some(record));
            } else if path.extension().is_some_and(|extension| extension != "new") {
                let _ = std::fs::remove_file(path);
            }
        }
        live.sort();
        live
    }
}

/// Whether a name is of the form that `new_record` gives. The folder may be one of the user's own.
fn is_ours(path: &Path) -> bool {
    let parts: Option<(&str, &str)> =
        path.file_stem().and_then(|stem| stem.to_str()?.split_once('-'));
    parts.is_some_and(|(time, pid)| {
        time.len() == 16 && u64::from_str_radix(time, 16).is_ok() && pid.parse::<u32>().is_ok()
    })
}
