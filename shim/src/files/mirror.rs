//! In a guest on a host that lacks its home's files, and in its children: the way to its supervisor.
//!
//! Each request has a connection of its own, so that there is no descriptor to keep and no lock to hold.

#![forbid(unsafe_code)]

use std::ffi::CString;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

use paceline_link::failure::{Failure, Kind};
use paceline_link::files::{
    Answer, Call, Creation, Errno, IN_USE, Name, Operation, REQUESTS, Request, errno,
};
use paceline_link::{FORMAT, socket};

use crate::system::cancellation::uncancelled;
use crate::system::locally::{is_local, locally};
use crate::system::process;
use crate::system::state::{self, MirrorSettings};

/// A connection is moved to this number or above, so that `open` still gives the lowest free one.
const OUT_OF_THE_WAY: [i32; 2] = [1000, 50];

/// `None` if paths mean this host's own files.
#[inline]
pub fn settings() -> Option<&'static MirrorSettings> {
    state::get().mirror().filter(|_| !is_local())
}

/// A file that is ready to be opened. The supervisor takes it for open until this is dropped.
pub struct Replica {
    pub path: CString,
    connection: UnixStream,
}

impl Drop for Replica {
    /// Closing would not do, if another thread has forked meanwhile.
    fn drop(&mut self) {
        let _ = self.connection.shutdown(Shutdown::Both);
    }
}

fn ask(request: &Request) -> Result<(Answer, UnixStream), Errno> {
    let socket = settings().ok_or(libc::ENOTCONN)?.scratch.join(REQUESTS);
    let exchange = || {
        let connect = |path: &Path| UnixStream::connect(path);
        // A supervisor that has gone must not pass for a missing file.
        let gone = |errno| if errno == libc::ENOENT { libc::ENOTCONN } else { errno };
        let mut supervisor = socket::at_socket(&socket, connect).map_err(errno).map_err(gone)?;
        FORMAT.write(&mut supervisor, request).map_err(|_| libc::ENOTCONN)?;
        let answer: Result<Answer, Errno> =
            FORMAT.read(&mut supervisor).map_err(|_| libc::ENOTCONN)?;
        Ok((answer?, supervisor))
    };
    uncancelled(|| locally(exchange))
}

/// Opens a file at home. `None` if its descriptor has nothing to do with the home any more.
pub fn open(name: &Name, flags: i32, mode: u32) -> Result<Option<Replica>, Errno> {
    let creation = if flags & libc::O_CREAT == 0 { Creation::default() } else { creation(mode) };
    let (Answer::Replica(path), low) = ask(&Request::Open(name.clone(), flags, creation))? else {
        return Ok(None);
    };
    let copy = |least| rustix::io::fcntl_dupfd_cloexec(low.as_fd(), least).ok().map(Into::into);
    let connection = OUT_OF_THE_WAY.into_iter().find_map(copy).unwrap_or(low);
    Ok(Some(Replica { path: CString::new(path.into_vec()).map_err(|_| libc::EINVAL)?, connection }))
}

/// Makes a call at home. `None` is as for [`open`].
pub fn call(operation: Operation, names: &[Name], follows: bool) -> Result<Option<Vec<u8>>, Errno> {
    match ask(&Request::Call(Call { operation, names: names.to_vec(), follows }))?.0 {
        Answer::Done(bytes) => Ok(Some(bytes.into_vec())),
        _ => Ok(None),
    }
}

/// For a request whose answer does not matter.
pub fn send(request: &Request) {
    let _ = ask(request);
}

/// Warns the user, once, that the guest does this.
pub fn warn(what: std::fmt::Arguments) {
    send(&Request::Tell(format!("the federate's guest {what}")));
}

/// What a new file needs to get the permissions that this process would give it.
pub fn creation(mode: u32) -> Creation {
    Creation { mode, umask: locally(process::umask).unwrap_or(0o077) }
}

/// Before a message to the federation: sees to it that whoever gets that can read what this guest
/// has written.
pub fn barrier() {
    if settings().is_some_and(|it| locally(|| it.scratch.join(IN_USE).exists())) {
        send(&Request::Barrier);
    }
}

/// Sees to it that the home has all that this guest has written, for the next guest to fetch.
pub fn flush() -> Result<(), Failure> {
    if settings().is_none() {
        return Ok(());
    }
    ask(&Request::Flush).map(drop).map_err(|errno| {
        let error = std::io::Error::from_raw_os_error(errno);
        Kind::System.transient(format!("its files cannot be sent home: {error}"))
    })
}
