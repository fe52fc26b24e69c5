//! Where stand-ins lie: at their originals' paths, below the mirror's root. So `/proc` gives the name
//! of each open one, and the dynamic linker finds libraries beside their program.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use paceline_link::files::{Inode, MIRROR, ToFileServer, at_home, under};

use super::Mirror;
use super::stand_in::{StandIn, Usage};

impl Mirror {
    pub(super) fn root(&self) -> PathBuf {
        self.scratch.join(MIRROR)
    }

    pub(super) fn place_of(&self, path: &Path) -> PathBuf {
        under(&self.root(), path)
    }

    /// Makes an empty stand-in.
    pub(super) fn make_file(&mut self, original: Inode, place: PathBuf) -> io::Result<()> {
        self.make_room(&place)?;
        let file = File::options().write(true).create_new(true).mode(0o700).open(&place)?;
        self.register(original, place, &file)
    }

    /// Takes a file for a stand-in that has nothing in common with its original yet.
    pub(super) fn register(
        &mut self,
        original: Inode,
        place: PathBuf,
        file: &File,
    ) -> io::Result<()> {
        let local = Inode::of(&file.metadata()?);
        let mark = SystemTime::UNIX_EPOCH;
        file.set_modified(mark)?;
        self.originals.insert(local, original);
        self.places.insert(place.clone(), original);
        let place = Some(place);
        let stand_in = StandIn {
            place,
            local,
            length: 0,
            has_content: false,
            fetched: None,
            mark,
            is_input: false,
        };
        self.files.insert(original, stand_in);
        Ok(())
    }

    /// A folder's stand-in only gives the guest something to hold. Its names come from the home.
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

    /// Sees to it that a place is free, and that its folder exists.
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
        self.adopt_strays(place, 0);
        match self.places.get(place).copied() {
            Some(inode) if !self.open.contains_key(&inode) => self.forget(inode),
            _ if place.is_dir() || place.is_file() => drop(self.set_aside(place)?),
            _ => drop(fs::remove_file(place)),
        }
        Ok(())
    }

    /// Moves something into a mirror of its own, where it keeps its path.
    pub(super) fn set_aside(&mut self, place: &Path) -> io::Result<PathBuf> {
        self.set_aside += 1;
        let root = self.scratch.join(format!("aside-{}", self.set_aside)).join(MIRROR);
        let aside = under(&root, &at_home(place));
        fs::create_dir_all(aside.parent().unwrap_or(&aside))?;
        self.shift(place, &aside).map(|()| aside)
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
        self.shift(&from, to)
    }

    fn shift(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        let below = self.below(from);
        below
            .iter()
            .filter_map(|(_, inode)| self.open.get(inode))
            .for_each(Usage::wait_for_callers);
        fs::rename(from, to)?;
        for (place, inode) in below {
            let rest = place.strip_prefix(from).unwrap_or(&place);
            let moved: PathBuf = to.components().chain(rest.components()).collect();
            self.places.remove(&place);
            self.places.insert(moved.clone(), inode);
            self.files.entry(inode).and_modify(|file| file.place = Some(moved));
        }
        Ok(())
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

    /// The files' stand-ins at and below a place.
    pub(super) fn below(&self, place: &Path) -> Vec<(PathBuf, Inode)> {
        let rest = self.places.range(place.to_owned()..);
        let below = rest.take_while(|(it, _)| it.starts_with(place));
        below.map(|(place, inode)| (place.clone(), *inode)).collect()
    }

    /// Takes a stand-in's name away, as its original's has been.
    pub(super) fn unname(&mut self, inode: Inode) {
        self.open.get(&inode).into_iter().for_each(Usage::wait_for_callers);
        if let Some(place) = self.files.get_mut(&inode).and_then(|file| file.place.take()) {
            self.places.remove(&place);
            let _ = fs::remove_file(place);
        }
    }

    /// Removes a stand-in, and nothing at home. A guest that has it open keeps it for itself.
    pub(super) fn forget(&mut self, inode: Inode) {
        self.unname(inode);
        if let Some(file) = self.files.remove(&inode) {
            self.originals.remove(&file.local);
        }
        if self.open.remove(&inode).is_some() {
            let _ = self.file_server.send(&ToFileServer::Close(vec![inode]));
        }
    }
}
