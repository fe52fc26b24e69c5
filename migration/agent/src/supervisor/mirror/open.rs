//! Opens a file at home, and makes its replica fit for that use.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use paceline_checkpoint::HARMLESS_DEVICES;
use paceline_link::files::{
    BLOCK, Creation, Entry, FromFileServer, IN_USE, Inode, Stamp, Target, ToFileServer, is_zero,
    read_at,
};

use super::push::Depth;
use super::replica::Usage;
use super::state::{Mirror, unexpected_answer};
use super::synchronize::Trigger;
use crate::supervisor::lease::is_sole_user;

impl Mirror {
    /// Fetches a file or a folder before the guest starts, and says where it is. The blocks of one
    /// that is `shipped` are cached.
    pub fn prefetch(&mut self, path: &Path, shipped: bool) -> io::Result<PathBuf> {
        let target = Target::Absolute(path.into());
        let opened = self.open(target, libc::O_RDONLY, Creation::default(), shipped);
        self.synchronize(Trigger::Call);
        Ok(opened?.0)
    }

    pub(super) fn open_for_guest(
        &mut self,
        target: Target,
        flags: i32,
        creation: Creation,
        caller: &UnixStream,
    ) -> io::Result<OsString> {
        self.synchronize(Trigger::Call);
        if flags & libc::O_TRUNC != 0 && self.is_running(&target) {
            return Err(io::Error::from_raw_os_error(libc::ETXTBSY));
        }
        // Without it, the guest would not wait for its files at a barrier.
        if !self.in_use {
            File::create(self.scratch.join(IN_USE))?;
            self.in_use = true;
        }
        let opener = caller.try_clone()?;
        let (path, inode) = self.open(target, flags, creation, false)?;
        if let Some(usage) = inode.and_then(|inode| self.open.get_mut(&inode)) {
            usage.openers.push(opener);
        }
        Ok(path.into())
    }

    /// Whether the guest runs this file as a program. The home does not know, and would empty it.
    fn is_running(&self, target: &Target) -> bool {
        let path = match target {
            Target::Absolute(path) => PathBuf::from(path),
            Target::Relative(folder, _, path) => Path::new(folder).join(path),
            Target::Open(_) => return false,
        };
        let place = self.place_of(&path);
        let opened =
            self.places.contains_key(&place).then(|| File::options().write(true).open(place));
        opened.is_some_and(|it| it.is_err_and(|error| error.raw_os_error() == Some(libc::ETXTBSY)))
    }

    /// The path to open instead, and for a regular file its original.
    fn open(
        &mut self,
        target: Target,
        flags: i32,
        creation: Creation,
        shipped: bool,
    ) -> io::Result<(PathBuf, Option<Inode>)> {
        let FromFileServer::Opened(entry, path) =
            self.ask(&ToFileServer::Open(target, flags, creation))?
        else {
            return Err(unexpected_answer());
        };
        let path = PathBuf::from(path);
        let place = self.place_of(&path);
        let shown = path.display();
        let refusal = match entry {
            Entry::Folder(inode) => return self.make_folder(inode, &place).map(|()| (place, None)),
            Entry::File(inode, stamp, changed) => {
                let opened = self.begin_use(inode, place, stamp).and_then(|()| {
                    if changed {
                        self.note_change(inode);
                    }
                    self.prepare(inode, stamp, flags, shipped)
                });
                return match opened {
                    Ok(()) => Ok((self.path_for_guest(inode), Some(inode))),
                    Err(error) => {
                        if !self.open.contains_key(&inode) {
                            let _ = self.file_server.send(&ToFileServer::Close(vec![inode]));
                        }
                        self.notify(format!(
                            "{shown} cannot be copied to the federate's guest: {error}"
                        ));
                        Err(error)
                    }
                };
            }
            Entry::Local => return Ok((path, None)),
            Entry::Device if HARMLESS_DEVICES.map(Path::new).contains(&&*path) => {
                return Ok((path, None));
            }
            Entry::Device => format!("{shown}, a device"),
            Entry::Fifo if place.metadata().is_ok_and(|found| found.file_type().is_fifo()) => {
                self.notify(format!(
                    "the federate's guest has opened its FIFO {shown}, which leads to no program at home"
                ));
                return Ok((place, None));
            }
            Entry::Fifo => format!("{shown}, a FIFO"),
        };
        self.notify(format!(
            "the federate's guest cannot open {refusal} at its home; keep it at home"
        ));
        Err(io::Error::from_raw_os_error(libc::ENXIO))
    }

    /// A replica that has lost its name is reached through our own descriptor.
    fn path_for_guest(&self, inode: Inode) -> PathBuf {
        self.files[&inode].place.clone().unwrap_or_else(|| {
            format!("/proc/{}/fd/{}", std::process::id(), self.open[&inode].file.as_raw_fd()).into()
        })
    }

    /// Finds the replica, or makes one.
    fn begin_use(&mut self, inode: Inode, place: PathBuf, stamp: Stamp) -> io::Result<()> {
        if self.open.contains_key(&inode) {
            return Ok(());
        }
        // The dynamic linker may have mapped it, and the home may have given its number to another.
        let usable = self.files.get(&inode).and_then(|known| {
            let file = File::open(known.place.as_ref()?).ok()?;
            let is_same = known.fetched.is_some_and(|(then, _)| then == stamp);
            (is_same || (known.place.as_ref() == Some(&place) && is_sole_user(&file)))
                .then_some(file)
        });
        let file = match usable {
            Some(file) => file,
            None => {
                self.forget(inode);
                self.make_file(inode, place.clone())?;
                File::open(place)?
            }
        };
        self.open.insert(inode, Usage::new(file));
        Ok(())
    }

    /// Gives the replica what these flags need: content to read, and a base to compare writes with.
    fn prepare(&mut self, inode: Inode, stamp: Stamp, flags: i32, shipped: bool) -> io::Result<()> {
        let access = flags & libc::O_ACCMODE;
        let reads = access != libc::O_WRONLY;
        let writes = access != libc::O_RDONLY;
        let appends = writes && flags & libc::O_APPEND != 0;
        let in_place = writes && (!appends || reads);
        if flags & libc::O_TRUNC != 0 {
            self.set_length(inode, 0)?;
        } else {
            self.push(&[inode], Depth::Whole);
        }
        let (replica, usage) = self.open_file(inode);
        if reads || in_place {
            // What could not be sent is newer than what is at home.
            match usage.failure {
                Some(errno) if !replica.has_content => {
                    return Err(io::Error::from_raw_os_error(errno));
                }
                Some(_) => {}
                None => self.refresh(inode, stamp, shipped)?,
            }
        } else if !usage.reads
            && !usage.writes()
            && !replica.fetched.is_some_and(|it| it == (stamp, true))
        {
            self.set_length(inode, 0)?;
            self.set_length(inode, stamp.length)?;
            self.open_file(inode).0.has_content = stamp.length == 0;
        }
        let scratch = self.scratch.clone();
        let (replica, usage) = self.open_file(inode);
        // For an earlier writer, the time may be the only sign of a write since the push.
        let is_first_writer = writes && !usage.writes();
        if in_place && usage.base.is_none() {
            usage.base = Some(sparse_copy(&usage.file, replica.length, &scratch)?);
        }
        if is_first_writer {
            replica.fetched = None;
            replica.mtime = std::time::SystemTime::UNIX_EPOCH;
            usage.file.set_modified(replica.mtime)?;
        }
        replica.is_input |= !writes || (in_place && replica.length > 0);
        usage.reads |= reads;
        usage.appends |= appends;
        usage.may_map |= reads && writes;
        Ok(())
    }

    pub(super) fn begin_appending(&mut self, local: Inode) {
        let Some(inode) = self.originals.get(&local).copied() else { return };
        self.synchronize(Trigger::Call);
        self.open.entry(inode).and_modify(|usage| usage.appends |= usage.writes());
    }
}

/// A nameless copy of the start of a file, which keeps its holes.
fn sparse_copy(file: &File, length: u64, folder: &Path) -> io::Result<File> {
    let copy = tempfile::tempfile_in(folder)?;
    copy.set_len(length)?;
    for offset in (0..length).step_by(BLOCK as usize) {
        let block = read_at(file, offset, BLOCK.min(length - offset))?;
        if !is_zero(&block) {
            copy.write_all_at(&block, offset)?;
        }
    }
    Ok(copy)
}
