//! Opens a file at home, and makes its stand-in fit for that use.

use std::ffi::{CString, OsString};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use paceline_link::files::{
    BLOCK, Creation, Entry, FromFileServer, HARMLESS_DEVICES, IN_USE, Inode, Stamp, Target,
    ToFileServer, checked, is_zero, read_at,
};

use super::push::Depth;
use super::settle::Occasion;
use super::stand_in::{Usage, is_only_opening};
use super::{Mirror, out_of_turn};

impl Mirror {
    /// Fetches a file or a folder before the guest starts, and says where it is. The blocks of one
    /// that is `shipped` are cached.
    pub fn prefetch(&mut self, path: &Path, shipped: bool) -> io::Result<PathBuf> {
        let target = Target::Absolute(path.into());
        let opened = self.open(target, libc::O_RDONLY, Creation::default(), shipped);
        self.settle(Occasion::Call);
        Ok(opened?.0)
    }

    pub(super) fn open_for_guest(
        &mut self,
        target: Target,
        flags: i32,
        creation: Creation,
        caller: &UnixStream,
    ) -> io::Result<OsString> {
        self.settle(Occasion::Call);
        if flags & libc::O_TRUNC != 0 && self.is_running(&target) {
            return Err(io::Error::from_raw_os_error(libc::ETXTBSY));
        }
        // Without it, the guest would not wait for its files at a barrier.
        if !self.in_use {
            File::create(self.scratch.join(IN_USE))?;
            self.in_use = true;
        }
        let pin = caller.try_clone()?;
        let (path, inode) = self.open(target, flags, creation, false)?;
        if let Some(usage) = inode.and_then(|inode| self.open.get_mut(&inode)) {
            usage.pins.push(pin);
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
            return Err(out_of_turn());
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
                    Ok(()) => Ok((self.way_to(inode), Some(inode))),
                    Err(error) => {
                        if !self.open.contains_key(&inode) {
                            let _ = self.file_server.send(&ToFileServer::Close(vec![inode]));
                        }
                        self.tell(format!(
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
                self.tell(format!(
                    "the federate's guest has opened its FIFO {shown}, which leads to no program at home"
                ));
                return Ok((place, None));
            }
            Entry::Fifo => format!("{shown}, a FIFO"),
        };
        self.tell(format!(
            "the federate's guest cannot open {refusal} at its home; keep it at home"
        ));
        Err(io::Error::from_raw_os_error(libc::ENXIO))
    }

    /// A guest and its children can talk through a FIFO of their own making.
    pub(super) fn make_fifo(&mut self, place: &Path) -> io::Result<()> {
        self.make_room(place)?;
        let name = CString::new(place.as_os_str().as_bytes())?;
        // SAFETY: the name is terminated.
        checked(unsafe { libc::mkfifo(name.as_ptr(), 0o600) }).map(drop)
    }

    fn way_to(&self, inode: Inode) -> PathBuf {
        self.files[&inode].place.clone().unwrap_or_else(|| {
            format!("/proc/{}/fd/{}", std::process::id(), self.open[&inode].file.as_raw_fd()).into()
        })
    }

    /// Finds the stand-in, or makes one.
    fn begin_use(&mut self, inode: Inode, place: PathBuf, stamp: Stamp) -> io::Result<()> {
        if self.open.contains_key(&inode) {
            return Ok(());
        }
        // The dynamic linker may have mapped it, and the home may have given its number to another.
        let usable = self.files.get(&inode).and_then(|known| {
            let file = File::open(known.place.as_ref()?).ok()?;
            let is_same = known.fetched.is_some_and(|(then, _)| then == stamp);
            (is_same || (known.place.as_ref() == Some(&place) && is_only_opening(&file)))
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
        let (stand_in, usage) = self.pair(inode);
        if reads || in_place {
            // What could not be sent is newer than what is at home.
            match usage.failure {
                Some(errno) if !stand_in.has_content => {
                    return Err(io::Error::from_raw_os_error(errno));
                }
                Some(_) => {}
                None => self.refresh(inode, stamp, shipped)?,
            }
        } else if !usage.reads
            && !usage.writes()
            && !stand_in.fetched.is_some_and(|it| it == (stamp, true))
        {
            self.set_length(inode, 0)?;
            self.set_length(inode, stamp.length)?;
            self.pair(inode).0.has_content = stamp.length == 0;
        }
        let scratch = self.scratch.clone();
        let (stand_in, usage) = self.pair(inode);
        // For an earlier writer, the time may be the only sign of a write since the push.
        let is_first_writer = writes && !usage.writes();
        if in_place && usage.base.is_none() {
            usage.base = Some(copy(&usage.file, stand_in.length, &scratch)?);
        }
        if is_first_writer {
            stand_in.fetched = None;
            stand_in.mark = std::time::SystemTime::UNIX_EPOCH;
            usage.file.set_modified(stand_in.mark)?;
        }
        stand_in.is_input |= !writes || (in_place && stand_in.length > 0);
        usage.reads |= reads;
        usage.appends |= appends;
        usage.may_map |= reads && writes;
        Ok(())
    }

    /// Follows a truncation at home.
    pub(super) fn set_length(&mut self, inode: Inode, length: u64) -> io::Result<()> {
        let (stand_in, usage) = self.pair(inode);
        usage.writer()?.set_len(length)?;
        usage.base.iter().try_for_each(|base| base.set_len(length))?;
        (stand_in.length, stand_in.fetched) = (length, None);
        if length == 0 {
            stand_in.has_content = true;
            (usage.aligned, usage.failure) = (u64::MAX, None);
        }
        if usage.writes() { Ok(()) } else { usage.file.set_modified(stand_in.mark) }
    }

    pub(super) fn begin_appending(&mut self, local: Inode) {
        let Some(inode) = self.originals.get(&local).copied() else { return };
        self.settle(Occasion::Call);
        self.open.entry(inode).and_modify(|usage| usage.appends |= usage.writes());
    }
}

/// A nameless copy of the start of a file, which keeps its holes.
fn copy(file: &File, length: u64, folder: &Path) -> io::Result<File> {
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
