//! Serves the home's files to the keeper of a guest whose host does not have them.

use std::collections::HashMap;
use std::ffi::{CString, OsString};
use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use paceline_link::files::{
    BLOCK, Change, Digest, Entry, FromPorter, Stamp, ToPorter, blocks, digest,
};
use paceline_link::order::Berth;
use paceline_link::{Channel, Lane};

use crate::process;

/// The most files whose digests are remembered.
const MOST_KNOWN: usize = 4096;

#[derive(Default)]
struct Porter {
    /// By device and inode, with the time at which the inode last changed.
    known: HashMap<(u64, u64), (Stamp, i64, Vec<Digest>)>,
}

/// Starts a thread that serves until the keeper ends.
pub fn start(berth: &Berth, patience: Duration) -> io::Result<()> {
    let mut keeper: Channel<FromPorter, ToPorter> = Channel::dial(berth, Lane::Files, patience)?;
    keeper.persist();
    let serve = move || {
        let mut porter: Porter = Porter::default();
        while let Ok(request) = keeper.receive() {
            let failed =
                |error: io::Error| FromPorter::Failed(error.raw_os_error().unwrap_or(libc::EIO));
            if keeper.send(&porter.answer(request).unwrap_or_else(failed)).is_err() {
                return;
            }
        }
    };
    process::spawn("files", serve).map(drop)
}

impl Porter {
    fn answer(&mut self, request: ToPorter) -> io::Result<FromPorter> {
        match request {
            ToPorter::Describe(path, wholly) => return self.describe(path.as_ref(), wholly),
            ToPorter::Read(path, offset) => {
                let mut file: File = File::open(path)?;
                file.seek(SeekFrom::Start(offset))?;
                let block: Vec<u8> = blocks(&file, BLOCK).next().transpose()?.unwrap_or_default();
                return Ok(FromPorter::Block(block.into()));
            }
            ToPorter::Write(path, Some(offset), bytes) => {
                open(path.as_ref(), false)?.write_all_at(&bytes, offset)?
            }
            ToPorter::Write(path, None, bytes) => {
                let mut file: File = open(path.as_ref(), true)?;
                let before: u64 = file.metadata()?.len();
                // All or nothing, since the keeper will try again.
                file.write_all(&bytes).inspect_err(|_| drop(file.set_len(before)))?
            }
            ToPorter::Shape(path, length, mode) => {
                if length.is_some() || !Path::new(&path).exists() {
                    open(path.as_ref(), false)?.set_len(length.unwrap_or(0))?;
                }
                if let Some(mode) = mode {
                    fs::set_permissions(path, Permissions::from_mode(mode))?;
                }
            }
            ToPorter::Change(change) => return Ok(FromPorter::Done(Some(make(change)?))),
        }
        Ok(FromPorter::Done(None))
    }

    fn describe(&mut self, path: &Path, wholly: bool) -> io::Result<FromPorter> {
        let path: PathBuf = match path.canonicalize() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                let path: PathBuf = named(path)?.into();
                let writable: bool = path.parent().is_some_and(is_writable);
                return Ok(FromPorter::Found { path: path.into(), writable, entry: Entry::Absent });
            }
            found => found?,
        };
        let name =
            |entry: io::Result<fs::DirEntry>| entry.map(|it| (it.file_name(), it.path().is_dir()));
        let entry: Entry = match path.metadata()? {
            found if found.is_dir() => {
                Entry::Folder(wholly.then(|| path.read_dir()?.map(name).collect()).transpose()?)
            }
            found if !found.is_file() => return Err(io::Error::from_raw_os_error(libc::ENXIO)),
            found if !wholly => Entry::File(Stamp::of(&found), None),
            _ => self.digests(&File::open(&path)?)?,
        };
        Ok(FromPorter::Found { writable: is_writable(&path), path: path.into(), entry })
    }

    fn digests(&mut self, file: &File) -> io::Result<Entry> {
        let found: Metadata = file.metadata()?;
        let (key, stamp): ((u64, u64), Stamp) = ((found.dev(), found.ino()), Stamp::of(&found));
        if let Some((then, changed, digests)) = self.known.get(&key)
            && (*then, *changed) == (stamp, found.ctime())
        {
            return Ok(Entry::File(stamp, Some(digests.clone())));
        }
        let settled: bool = stamp.is_settled();
        let digests: Vec<Digest> = blocks(file, stamp.length)
            .map(|block| Ok(digest(&block?)))
            .collect::<io::Result<_>>()?;
        if settled && self.known.len() < MOST_KNOWN {
            self.known.insert(key, (stamp, found.ctime(), digests.clone()));
        }
        Ok(Entry::File(stamp, Some(digests)))
    }
}

fn open(path: &Path, append: bool) -> io::Result<File> {
    path.parent().map(fs::create_dir_all).transpose()?;
    File::options().write(true).append(append).create(true).truncate(false).open(path)
}

/// A path with the links resolved that lead to its folder.
fn named(path: impl AsRef<Path>) -> io::Result<OsString> {
    match path.as_ref().parent().zip(path.as_ref().file_name()) {
        Some((folder, name)) => Ok(folder.canonicalize()?.join(name).into()),
        None => Ok(path.as_ref().canonicalize()?.into()),
    }
}

fn make(change: Change) -> io::Result<Change> {
    Ok(match change {
        Change::MakeFolder(path, mode) => {
            let path: OsString = named(path)?;
            DirBuilder::new().mode(mode).create(&path)?;
            Change::MakeFolder(path, mode)
        }
        Change::Remove(path) => {
            let path: OsString = named(path)?;
            let is_folder: bool = fs::symlink_metadata(&path)?.is_dir();
            if is_folder {
                fs::remove_dir(&path)?
            } else {
                fs::remove_file(&path)?
            }
            Change::Remove(path)
        }
        Change::Rename(from, to) => {
            let (from, to): (OsString, OsString) = (named(from)?, named(to)?);
            fs::rename(&from, &to)?;
            Change::Rename(from, to)
        }
    })
}

fn is_writable(path: &Path) -> bool {
    // SAFETY: the path is terminated.
    CString::new(path.as_os_str().as_bytes())
        .is_ok_and(|path| unsafe { libc::access(path.as_ptr(), libc::W_OK) } == 0)
}
