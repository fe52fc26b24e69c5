//! Where replicas lie: at their originals' paths, below the mirror's root. So `/proc` gives the name
//! of each open one, and the dynamic linker finds libraries beside their program.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use paceline_link::files::Inode;
use rustix::fs::{CWD, Mode, mkfifoat};

use super::state::Mirror;

impl Mirror {
    /// Makes an empty replica.
    pub(super) fn make_file(&mut self, original: Inode, place: PathBuf) -> io::Result<()> {
        self.make_room(&place)?;
        let file = File::options().write(true).create_new(true).mode(0o700).open(&place)?;
        self.register(original, place, &file)
    }

    /// A folder's replica only gives the guest something to hold. Its names come from the home.
    pub(super) fn make_folder(&mut self, original: Inode, place: &Path) -> io::Result<()> {
        let fits = |found: fs::Metadata| {
            found.is_dir()
                && self.originals.get(&Inode::of(&found)).is_none_or(|it| *it == original)
        };
        if !place.symlink_metadata().is_ok_and(fits) {
            self.make_room(place)?;
            fs::create_dir(place)?;
        }
        self.originals.insert(Inode::of(&place.metadata()?), original);
        Ok(())
    }

    /// Makes sure that a place is free, and that its folder exists.
    pub(super) fn make_room(&mut self, place: &Path) -> io::Result<()> {
        let folder = place.parent().unwrap_or(place);
        let is_other = |path: &&Path| path.symlink_metadata().is_ok_and(|found| !found.is_dir());
        let mut above = folder.ancestors().take_while(|path| path.starts_with(self.root()));
        if let Some(obstacle) = above.find(is_other) {
            self.vacate(obstacle)?;
        }
        fs::create_dir_all(folder)?;
        self.vacate(place)
    }

    /// Clears a place whose original has gone elsewhere. What may be in use is only moved aside.
    pub(super) fn vacate(&mut self, place: &Path) -> io::Result<()> {
        self.adopt_untracked(place, 0);
        match self.places.get(place).copied() {
            Some(inode) if !self.open.contains_key(&inode) => self.forget(inode),
            _ if place.is_dir() || place.is_file() => drop(self.set_aside(place)?),
            _ => drop(fs::remove_file(place)),
        }
        Ok(())
    }

    /// Follows a rename at home.
    pub(super) fn relocate(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        if from == to {
            return Ok(());
        } else if from.symlink_metadata().is_err() {
            return self.vacate(to);
        }
        // Another program may have put it below its old path, or above.
        let is_nested = to.starts_with(from) || from.starts_with(to);
        let from = if is_nested { self.set_aside(from)? } else { from.to_owned() };
        self.make_room(to)?;
        self.rename(&from, to)
    }

    /// Follows the removal of a folder at home.
    pub(super) fn remove_folder(&mut self, place: &Path) -> io::Result<()> {
        let Ok(found) = place.symlink_metadata() else { return Ok(()) };
        if fs::remove_dir(place).is_err() {
            return self.vacate(place);
        }
        self.originals.remove(&Inode::of(&found));
        Ok(())
    }

    /// A guest and its children can talk through a FIFO of their own making.
    pub(super) fn make_fifo(&mut self, place: &Path) -> io::Result<()> {
        self.make_room(place)?;
        Ok(mkfifoat(CWD, place, Mode::RUSR | Mode::WUSR)?)
    }
}
