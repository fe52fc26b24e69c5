//! The socket calls that the server and the client share, and that `std` does not have.

use std::ffi::{c_int, c_void};
use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::time::Duration;

use paceline_wire::Error;
use serde::de::DeserializeOwned;

use crate::protocol::FORMAT;

/// The most that one read takes, which bounds one client's share of a turn.
const CHUNK: usize = 64 << 10;

/// Turns off Nagle's delay, and gives up on an idle peer whose host is silent for a minute.
pub fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    for (level, name, value) in [
        (libc::SOL_SOCKET, libc::SO_KEEPALIVE, 1),
        (libc::IPPROTO_TCP, libc::TCP_KEEPIDLE, 30),
        (libc::IPPROTO_TCP, libc::TCP_KEEPINTVL, 10),
        (libc::IPPROTO_TCP, libc::TCP_KEEPCNT, 3),
    ] {
        let value: *const c_int = &value;
        let size = size_of::<c_int>() as u32;
        // SAFETY: each of these options is one `int`.
        retry(|| unsafe { libc::setsockopt(stream.as_raw_fd(), level, name, value.cast(), size) }
            as isize)?;
    }
    Ok(())
}

/// Writes some of `bytes`, with no SIGPIPE, which would end a C++ federate.
///
/// With `more`, the kernel keeps them for up to 200 ms, to go with the next bytes sent without it.
pub fn send(stream: &TcpStream, bytes: &[u8], more: bool) -> io::Result<usize> {
    let flags: c_int = libc::MSG_NOSIGNAL | if more { libc::MSG_MORE } else { 0 };
    // SAFETY: the pointer and the length are those of a slice.
    retry(|| unsafe { libc::send(stream.as_raw_fd(), bytes.as_ptr().cast(), bytes.len(), flags) })
}

/// An entry for [`wait`]: a socket that is to be read, and perhaps written.
pub fn watch(socket: &impl AsRawFd, write: bool) -> libc::pollfd {
    let events: i16 = libc::POLLIN | if write { libc::POLLOUT } else { 0 };
    libc::pollfd { fd: socket.as_raw_fd(), events, revents: 0 }
}

/// Sleeps until a socket is ready, the time is up or a signal comes.
pub fn wait(sockets: &mut [libc::pollfd], timeout: Option<Duration>) -> io::Result<()> {
    let timeout: Option<libc::timespec> = timeout.map(|timeout| libc::timespec {
        tv_sec: timeout.as_secs().try_into().unwrap_or(i64::MAX),
        tv_nsec: timeout.subsec_nanos().into(),
    });
    let limit: *const libc::timespec = timeout.as_ref().map_or(std::ptr::null(), |it| it);
    // SAFETY: the pointer and the length are those of a slice, and the limit is null or live.
    let ready: c_int =
        unsafe { libc::ppoll(sockets.as_mut_ptr(), sockets.len() as u64, limit, std::ptr::null()) };
    match io::Error::last_os_error() {
        error if ready < 0 && error.kind() != ErrorKind::Interrupted => Err(error),
        _ => Ok(()),
    }
}

/// Gathers a stream's bytes into frames.
#[derive(Debug, Default)]
pub struct Reader {
    buffer: Vec<u8>,
}

impl Reader {
    /// Reads once without blocking, and gives `each` the values that are now whole.
    pub fn read<T: DeserializeOwned>(
        &mut self,
        stream: &TcpStream,
        mut each: impl FnMut(T),
    ) -> Result<(), Error> {
        self.buffer.reserve(CHUNK);
        let room: *mut c_void = self.buffer.spare_capacity_mut().as_mut_ptr().cast();
        // SAFETY: there is room for a chunk.
        match retry(|| unsafe { libc::recv(stream.as_raw_fd(), room, CHUNK, libc::MSG_DONTWAIT) }) {
            Ok(0) => return Err(Error::Closed),
            // SAFETY: the kernel has written that many bytes.
            Ok(read) => unsafe { self.buffer.set_len(self.buffer.len() + read) },
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            Err(error) => return Err(error.into()),
        }
        let mut used: usize = 0;
        while let Some((value, length)) = FORMAT.take(&self.buffer[used..])? {
            each(value);
            used += length;
        }
        if used > 0 {
            self.buffer.drain(..used);
            self.buffer.shrink_to(4 * CHUNK);
        }
        Ok(())
    }
}

fn retry(mut call: impl FnMut() -> isize) -> io::Result<usize> {
    loop {
        match usize::try_from(call()).map_err(|_| io::Error::last_os_error()) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
