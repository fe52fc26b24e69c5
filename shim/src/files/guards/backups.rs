//! Keeps a guest from destroying output that an earlier copy of the federate was writing.
//!
//! A restored copy does not have a log open that the federate opens at its first use, and will empty
//! it. A federate may also mean to do that, so the call goes ahead, and the content is kept beside it.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::access::Access;
use crate::system::trouble;

/// The files that were open for writing before a move, and that this guest has not opened yet.
pub struct Backups(BTreeSet<PathBuf>);

impl Backups {
    pub const fn none() -> Self {
        Self(BTreeSet::new())
    }

    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self(paths.into_iter().collect())
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.iter()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Before a call with this path.
    pub(super) fn note(&mut self, path: &Path, access: Access) {
        if self.is_empty() || !access.changes_it() || access == Access::MakeFolder {
            return;
        }
        let Some(path) = path.canonicalize().ok().and_then(|path| self.0.take(&path)) else {
            return;
        };
        if access == Access::Replace && path.metadata().is_ok_and(|found| found.len() > 0) {
            let outcome = match copy(&path) {
                Ok(backup) => format!("what it held is in {}", backup.display()),
                Err(error) => format!("what it held could not be kept: {error}"),
            };
            trouble::say(format_args!(
                "since its move the federate has emptied {}, which it was writing before; {outcome}",
                path.display()
            ));
        }
    }
}

fn copy(path: &Path) -> io::Result<PathBuf> {
    let mut original = File::open(path)?;
    for number in 1.. {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".before-move-{number}"));
        match File::create_new(&name) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            backup => {
                let mut backup = backup?;
                backup.set_permissions(original.metadata()?.permissions())?;
                return io::copy(&mut original, &mut backup).map(|_| name.into());
            }
        }
    }
    unreachable!("some number is free")
}
