//! Records which replica lies at which place, as replicas are made, moved and removed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use paceline_link::files::{Inode, MIRROR, ToFileServer, at_home, under};

use super::replica::{Replica, Usage};
use super::state::Mirror;

impl Mirror {
    /// Records a file as a replica that has nothing in common with its original yet.
    pub(super) fn register(
        &mut self,
        original: Inode,
        place: PathBuf,
        file: &File,
    ) -> io::Result<()> {
        let local = Inode::of(&file.metadata()?);
        let mtime = SystemTime::UNIX_EPOCH;
        file.set_modified(mtime)?;
        self.originals.insert(local, original);
        self.places.insert(place.clone(), original);
        let place = Some(place);
        let replica = Replica {
            place,
            local,
            length: 0,
            has_content: false,
            fetched: None,
            mtime,
            is_input: false,
        };
        self.files.insert(original, replica);
        Ok(())
    }

    /// The files' replicas at and below a place.
    pub(super) fn below(&self, place: &Path) -> Vec<(PathBuf, Inode)> {
        let rest = self.places.range(place.to_owned()..);
        let below = rest.take_while(|(it, _)| it.starts_with(place));
        below.map(|(place, inode)| (place.clone(), *inode)).collect()
    }

    /// Moves something into a mirror of its own, where it keeps its path.
    pub(super) fn set_aside(&mut self, place: &Path) -> io::Result<PathBuf> {
        self.set_aside_count += 1;
        let root = self.scratch.join(format!("aside-{}", self.set_aside_count)).join(MIRROR);
        let aside = under(&root, &at_home(place));
        fs::create_dir_all(aside.parent().unwrap_or(&aside))?;
        self.rename(place, &aside).map(|()| aside)
    }

    pub(super) fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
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

    /// Takes a replica's name away, as its original's has been.
    pub(super) fn unlink(&mut self, inode: Inode) {
        self.open.get(&inode).into_iter().for_each(Usage::wait_for_callers);
        if let Some(place) = self.files.get_mut(&inode).and_then(|file| file.place.take()) {
            self.places.remove(&place);
            let _ = fs::remove_file(place);
        }
    }

    /// Removes a replica, and nothing at home. A guest that has it open keeps it for itself.
    pub(super) fn forget(&mut self, inode: Inode) {
        self.unlink(inode);
        if let Some(file) = self.files.remove(&inode) {
            self.originals.remove(&file.local);
        }
        if self.open.remove(&inode).is_some() {
            let _ = self.file_server.send(&ToFileServer::Close(vec![inode]));
        }
    }

    /// Takes a lost replica out of the mirror, so that nothing replaces it.
    pub(super) fn keep_for_the_user(&mut self, inode: Inode) {
        let Some(place) = self.files[&inode].place.clone() else { return };
        let Ok(aside) = self.set_aside(&place) else { return };
        self.places.remove(&aside);
        self.files.entry(inode).and_modify(|file| file.place = None);
        self.lost
            .iter_mut()
            .filter(|lost| lost.place == place)
            .for_each(|it| it.place = aside.clone());
        if !self.open.contains_key(&inode) {
            self.forget(inode);
        }
    }
}
