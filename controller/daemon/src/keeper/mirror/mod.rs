//! Stand-ins for the home's files, for a guest on a host that does not have them.
//!
//! The home has the truth. Whenever the guest names a path, what it has changed goes home first and
//! the stand-in is then brought up to date, so a file is as fresh as on NFS: as of its last `open`.
//! A file is removed at home only when the guest asks for that.

mod fetch;
mod push;
mod serve;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use paceline_link::Channel;
use paceline_link::files::{Change, Digest, FromPorter, Stamp, ToPorter, Wish, under};

use super::cache::Cache;
pub use serve::serve;

pub type Porter = Channel<ToPorter, FromPorter>;

pub struct Mirror {
    root: PathBuf,
    porter: Porter,
    cache: Cache,
    /// By their path at home.
    files: BTreeMap<PathBuf, StandIn>,
    /// Those that the guest has opened for writing since they were last looked at.
    touched: BTreeSet<PathBuf>,
}

/// What a stand-in and its original last had in common.
#[derive(Clone, Default)]
struct StandIn {
    /// The inode of the original.
    original: Option<u64>,
    length: u64,
    mode: u32,
    /// `None` while it is hollow: of the right length, but without the content.
    blocks: Option<Vec<Digest>>,
    /// Whether new bytes are added to the original's end, wherever that is by then.
    appending: bool,
    /// Its own stamp then, if the next change is sure to alter that.
    stamp: Option<Stamp>,
}

impl Mirror {
    pub fn new(root: PathBuf, porter: Porter, cache: Cache) -> Self {
        Self { root, porter, cache, files: BTreeMap::new(), touched: BTreeSet::new() }
    }

    pub fn grant(&mut self, wish: Wish) -> io::Result<OsString> {
        for path in std::mem::take(&mut self.touched) {
            // A failure is not this wish's, and shows again when all is sent.
            let _ = self.push(&path);
        }
        match wish {
            Wish::Open(path, need) => return Ok(self.open(path.as_ref(), need, false)?.into()),
            Wish::Change(change) => self.change(change)?,
            Wish::Flush => self.push(Path::new("/"))?,
        }
        Ok(OsString::new())
    }

    fn change(&mut self, change: Change) -> io::Result<()> {
        if let Change::Remove(path) | Change::Rename(path, _) = &change {
            // Sending may fail for the very reason that the guest is making room.
            let pushed: io::Result<()> = self.push(&under(Path::new("/"), path.as_ref()));
            pushed
                .or_else(|error| matches!(change, Change::Remove(_)).then_some(()).ok_or(error))?;
        }
        match self.ask(&ToPorter::Change(change))? {
            FromPorter::Done(Some(Change::MakeFolder(path, _))) => {
                fs::create_dir_all(self.stand_in(path.as_ref()))
            }
            FromPorter::Done(Some(Change::Remove(path))) => self.remove(path.as_ref()),
            FromPorter::Done(Some(Change::Rename(from, to))) if from == to => Ok(()),
            FromPorter::Done(Some(Change::Rename(from, to))) => {
                self.rename(from.as_ref(), to.as_ref())
            }
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    /// Removes a stand-in, and nothing at home.
    fn remove(&mut self, path: &Path) -> io::Result<()> {
        self.take_all(path);
        let place: PathBuf = self.stand_in(path);
        match place.symlink_metadata() {
            Ok(found) if found.is_dir() => fs::remove_dir_all(place),
            Ok(_) => fs::remove_file(place),
            Err(_) => Ok(()),
        }
    }

    fn rename(&mut self, from: &Path, to: &Path) -> io::Result<()> {
        self.remove(to)?;
        for (path, stand_in) in self.take_all(from) {
            let rest: &Path = path.strip_prefix(from).unwrap_or(&path);
            self.files.insert(to.components().chain(rest.components()).collect(), stand_in);
        }
        let (from, to): (PathBuf, PathBuf) = (self.stand_in(from), self.stand_in(to));
        to.parent().map(fs::create_dir_all).transpose()?;
        if from.exists() { fs::rename(from, to) } else { Ok(()) }
    }

    /// Forgets the files at and below a path.
    fn take_all(&mut self, path: &Path) -> Vec<(PathBuf, StandIn)> {
        let below = self.files.range(path.to_owned()..).take_while(|(it, _)| it.starts_with(path));
        let paths: Vec<PathBuf> = below.map(|(path, _)| path.clone()).collect();
        paths.iter().filter_map(|path| self.files.remove_entry(path)).collect()
    }

    fn stand_in(&self, path: &Path) -> PathBuf {
        under(&self.root, path)
    }

    fn ask(&mut self, request: &ToPorter) -> io::Result<FromPorter> {
        match self.porter.send(request).and_then(|()| self.porter.receive()) {
            Ok(FromPorter::Failed(errno)) => Err(io::Error::from_raw_os_error(errno)),
            answer => answer.map_err(io::Error::other),
        }
    }
}

fn settled(file: &fs::File) -> io::Result<Option<Stamp>> {
    Ok(Some(Stamp::of(&file.metadata()?)).filter(Stamp::is_settled))
}
