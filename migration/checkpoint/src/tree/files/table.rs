//! The descriptors of a whole tree, and the open files that they share.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::time::Duration;

use rustix::fs::{OFlags, SealFlags, fcntl_get_seals, fcntl_setfl};
use rustix::io::fcntl_dupfd_cloexec;
use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;
use super::epoll::Epoll;
use super::eventfd::EventFd;
use super::outside::{Outside, OutsideKind};
use super::path::{self, NamedFile};
use super::pipe::{self, Pipe};
use super::signalfd::SignalFd;
use super::socket_pair::{self, SocketPair};
use super::timerfd::TimerFd;
use crate::tree::error::{Error, Result, Step};
use crate::tree::nameless::{NamelessFiles, Recreated};
use crate::tree::outsiders::inode;
use crate::tree::procfs::{self, Inode};
use crate::tree::sys;
use crate::tree::trace::remote::Remote;
use crate::tree::trace::stopped::StoppedProcess;

const LACKING: Error = Error::Damaged("it names an open file that it lacks");

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Files {
    descriptors: Vec<Descriptor>,
    open: Vec<OpenFile>,
    pipes: Vec<Pipe>,
    pairs: Vec<SocketPair>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Descriptor {
    pid: i32,
    number: RawFd,
    close_on_exec: bool,
    /// Its index among the open files.
    file: usize,
}

#[derive(Debug, Serialize, Deserialize)]
struct OpenFile {
    flags: i32,
    kind: Kind,
}

#[derive(Debug, Serialize, Deserialize)]
enum Kind {
    Named(NamedFile),
    Nameless { file: usize, offset: u64 },
    Pipe(usize),
    Socket { pair: usize, end: usize },
    EventFd(EventFd),
    TimerFd(TimerFd),
    SignalFd(SignalFd),
    Epoll(Epoll),
    Outside(Outside),
}

/// The work of [`Files::capture`].
struct Capture<'a> {
    files: Files,
    /// One descriptor for each open file.
    distinct: &'a [Borrowed],
    nameless: &'a mut NamelessFiles,
    pipes: HashMap<Inode, usize>,
    /// The pair and the end, by the inode's number.
    sockets: HashMap<u64, [usize; 2]>,
}

fn flags(descriptor: &Borrowed) -> Result<i32> {
    Ok(descriptor.info.number("flags", 8).step("read a descriptor's flags")? as i32)
}

impl Files {
    /// The first process's descriptors with the numbers in `named` count as leading outside. Also
    /// gives a copy of each open file that does.
    pub fn capture(
        processes: &[&StoppedProcess],
        named: &[RawFd],
        nameless: &mut NamelessFiles,
    ) -> Result<(Self, Vec<(Outside, OwnedFd)>)> {
        let mut files = Self::default();
        let mut distinct: Vec<Borrowed> = Vec::new();
        for process in processes {
            let all = process.in_thread(0, |remote| Borrowed::all(process.pid, remote));
            for descriptor in all.step("copy its descriptors")? {
                let Borrowed { pid, number, .. } = descriptor;
                let close_on_exec = flags(&descriptor)? & libc::O_CLOEXEC != 0;
                let file = find(&distinct, &descriptor)?.unwrap_or_else(|| {
                    distinct.push(descriptor);
                    distinct.len() - 1
                });
                files.descriptors.push(Descriptor { pid, number, close_on_exec, file });
            }
        }

        let is_named = |it: &&Descriptor| it.pid == processes[0].pid && named.contains(&it.number);
        let named: Vec<usize> =
            files.descriptors.iter().filter(is_named).map(|it| it.file).collect();
        let mut capture = Capture {
            files,
            distinct: &distinct,
            nameless,
            pipes: HashMap::new(),
            sockets: HashMap::new(),
        };
        for (index, descriptor) in distinct.iter().enumerate() {
            let flags = flags(descriptor)? & !libc::O_CLOEXEC;
            let kind = match named.contains(&index) {
                true => outside(descriptor, OutsideKind::Named, flags),
                false => capture.kind(descriptor, flags)?,
            };
            capture.files.open.push(OpenFile { flags, kind });
        }

        let files = capture.files;
        let copies =
            files.open.iter().zip(distinct).filter_map(|(open, descriptor)| match open.kind {
                Kind::Outside(outside) => Some((outside, descriptor.file.into())),
                _ => None,
            });
        let copies = copies.collect();
        Ok((files, copies))
    }

    /// Opens them all in this process, for the new processes to inherit.
    pub fn reopen(
        &self,
        nameless: &Recreated,
        elapsed: Duration,
        mut replace: impl FnMut(&Outside) -> io::Result<OwnedFd>,
    ) -> Result<Reopened> {
        let pipes: Vec<[File; 2]> =
            self.pipes.iter().map(Pipe::restore).collect::<io::Result<_>>().step("make a pipe")?;
        let pairs: Vec<Vec<OwnedFd>> = self
            .pairs
            .iter()
            .map(SocketPair::restore)
            .collect::<io::Result<_>>()
            .step("make a socket pair")?;
        // Out of the way of every number that the tree uses.
        let above =
            self.descriptors.iter().map(|it| it.number.saturating_add(1)).max().unwrap_or(0);
        let mut reopened = Vec::new();
        for &OpenFile { flags, ref kind } in &self.open {
            let with_flags = |made: io::Result<OwnedFd>| {
                let made = made?;
                fcntl_setfl(&made, OFlags::from_bits_retain(flags as u32))?;
                Ok(made)
            };
            let file = match *kind {
                Kind::Named(ref file) => Ok(file.restore(flags)?),
                Kind::Nameless { file, offset } => {
                    path::reopen(&procfs::path_of(nameless.get(file)?), flags, offset)
                }
                Kind::Pipe(index) => pipe::open_end(pipes.get(index).ok_or(LACKING)?, flags),
                Kind::Socket { pair, end } => with_flags(
                    pairs.get(pair).and_then(|it| it.get(end)).ok_or(LACKING)?.try_clone(),
                ),
                Kind::EventFd(ref it) => with_flags(it.restore()),
                Kind::TimerFd(ref it) => with_flags(it.restore(elapsed)),
                Kind::SignalFd(ref it) => with_flags(it.restore()),
                Kind::Epoll(_) => with_flags(Epoll::create()),
                Kind::Outside(ref outside) => replace(outside),
            };
            let moved = file.and_then(|file| Ok(fcntl_dupfd_cloexec(file, above)?));
            reopened.push(moved.step("make a descriptor again")?);
        }
        Ok(Reopened(reopened))
    }

    /// Gives a new process the descriptors of the old one with this id, and closes all its others.
    pub fn install(&self, old_pid: i32, reopened: &Reopened, remote: &Remote) -> Result<()> {
        const STEP: &str = "give a process its descriptors";
        let mut unwanted =
            procfs::numbers(&format!("/proc/{}/fd", remote.tracee.tid)).step(STEP)?;
        for Descriptor { number, close_on_exec, file, .. } in
            self.descriptors.iter().filter(|it| it.pid == old_pid)
        {
            let inherited = reopened.0.get(*file).ok_or(LACKING)?.as_raw_fd();
            let flags = if *close_on_exec { libc::O_CLOEXEC } else { 0 };
            remote
                .call(libc::SYS_dup3, &[inherited as u64, *number as u64, flags as u64])
                .step(STEP)?;
            unwanted.retain(|other| other != number);
        }
        unwanted.into_iter().try_for_each(|number| remote.close(number as u64)).step(STEP)?;
        for OpenFile { kind, .. } in &self.open {
            if let Kind::Epoll(epoll) = kind
                && epoll.owner == old_pid
            {
                epoll.fill(remote).step("fill an epoll set")?;
            }
        }
        Ok(())
    }
}

/// The tree's open files, as descriptors of the restoring process.
pub struct Reopened(pub Vec<OwnedFd>);

fn find(distinct: &[Borrowed], new: &Borrowed) -> Result<Option<usize>> {
    for (index, known) in distinct.iter().enumerate() {
        if inode(&known.found) == inode(&new.found)
            && sys::are_one_file((known.pid, known.number), (new.pid, new.number))
                .step("compare descriptors")?
        {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

fn outside(descriptor: &Borrowed, kind: OutsideKind, flags: i32) -> Kind {
    Kind::Outside(Outside { pid: descriptor.pid, number: descriptor.number, kind, flags })
}

impl Capture<'_> {
    fn kind(&mut self, descriptor: &Borrowed, flags: i32) -> Result<Kind> {
        const STEP: &str = "look at a descriptor";
        let Borrowed { name, found, info, .. } = descriptor;
        let shown = name.display();
        if info.get("lock").is_some() {
            return Err(descriptor.refuse(format!("a lock on {shown}")));
        } else if flags & libc::O_ASYNC != 0 {
            return Err(descriptor.refuse(format!("{shown} sending it signals")));
        }
        Ok(match name.as_bytes() {
            _ if found.file_type().is_socket() => self.socket(descriptor, flags)?,
            _ if found.file_type().is_fifo() => self.pipe(descriptor, flags)?,
            _ if descriptor.file.is_terminal() => outside(descriptor, OutsideKind::Terminal, flags),
            b"anon_inode:[eventfd]" => Kind::EventFd(EventFd::capture(descriptor).step(STEP)?),
            b"anon_inode:[timerfd]" => Kind::TimerFd(TimerFd::capture(descriptor).step(STEP)?),
            b"anon_inode:[signalfd]" => Kind::SignalFd(SignalFd::capture(descriptor).step(STEP)?),
            b"anon_inode:[eventpoll]" => Kind::Epoll(Epoll::capture(descriptor)?),
            [b'/', ..] if found.nlink() == 0 && found.is_file() => self.nameless(descriptor)?,
            [b'/', ..] if !procfs::is_removed(name) => Kind::Named(NamedFile::capture(descriptor)?),
            _ => return Err(descriptor.refuse(shown.to_string())),
        })
    }

    fn nameless(&mut self, descriptor: &Borrowed) -> Result<Kind> {
        let Borrowed { name, found, .. } = descriptor;
        if fcntl_get_seals(&descriptor.file).is_ok_and(|seals| seals != SealFlags::SEAL) {
            return Err(descriptor.refuse(format!("{}, which can be sealed,", name.display())));
        }
        let file = self.nameless.opened(descriptor.proc_path(), name, found);
        let file = file.ok_or_else(|| {
            descriptor.refuse(format!("{}, which another process shares,", name.display()))
        })?;
        Ok(Kind::Nameless { file, offset: path::offset(descriptor) })
    }

    fn pipe(&mut self, end: &Borrowed, own_flags: i32) -> Result<Kind> {
        let id = inode(&end.found);
        let mut ends = self.distinct.iter().filter(|other| inode(&other.found) == id);
        let access = own_flags & libc::O_ACCMODE;
        let has_both_ends =
            ends.any(|other| flags(other).is_ok_and(|it| it & libc::O_ACCMODE != access));
        let is_inside = end.name.as_bytes().starts_with(b"pipe:")
            && !self.nameless.outsiders.have_open(id)
            && (has_both_ends || pipe::is_broken(end));
        if !is_inside {
            return Ok(outside(end, OutsideKind::Pipe, own_flags));
        } else if own_flags & libc::O_DIRECT != 0 {
            return Err(end.refuse("a pipe of packets"));
        } else if !self.pipes.contains_key(&id) {
            self.pipes.insert(id, self.files.pipes.len());
            self.files.pipes.push(Pipe::capture(end).step("read a pipe")?);
        }
        Ok(Kind::Pipe(self.pipes[&id]))
    }

    fn socket(&mut self, socket: &Borrowed, flags: i32) -> Result<Kind> {
        if !self.sockets.contains_key(&socket.found.ino()) {
            self.add_pair(socket)?;
        }
        Ok(match self.sockets.get(&socket.found.ino()) {
            Some(&[pair, end]) => Kind::Socket { pair, end },
            None => outside(socket, OutsideKind::Socket, flags),
        })
    }

    /// Does nothing unless the socket is an end of a pair that lies wholly in the tree.
    fn add_pair(&mut self, socket: &Borrowed) -> Result<()> {
        let Some(connection) = socket_pair::connection(socket)? else { return Ok(()) };
        let peer = Inode { number: connection.peer, ..inode(&socket.found) };
        let mut ends = vec![(socket, connection)];
        if peer.number != 0 {
            let Some(other) = self.distinct.iter().find(|it| inode(&it.found) == peer) else {
                return Ok(());
            };
            let Some(connection) = socket_pair::connection(other)? else { return Ok(()) };
            ends.push((other, connection));
        }
        if ends.iter().any(|(end, _)| self.nameless.outsiders.have_open(inode(&end.found))) {
            return Ok(());
        }
        for (index, (end, _)) in ends.iter().enumerate() {
            self.sockets.insert(end.found.ino(), [self.files.pairs.len(), index]);
        }
        self.files.pairs.push(SocketPair::capture(&ends)?);
        Ok(())
    }
}
