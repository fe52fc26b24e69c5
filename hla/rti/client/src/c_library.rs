//! Receiving and waiting. They go through the C library, in which they are cancellation points, so
//! that a federate can cancel a thread that ticks.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::time::Duration;

/// Reads what has arrived, without blocking.
pub(crate) fn receive(stream: &TcpStream, room: &mut [u8]) -> io::Result<usize> {
    // SAFETY: the pointer and the length are those of a slice.
    let read = unsafe {
        libc::recv(stream.as_raw_fd(), room.as_mut_ptr().cast(), room.len(), libc::MSG_DONTWAIT)
    };
    usize::try_from(read).map_err(|_| io::Error::last_os_error())
}

/// Sleeps until there is something to read, the time is up or a signal comes.
pub(crate) fn wait(stream: &TcpStream, timeout: Option<Duration>) -> io::Result<()> {
    let mut socket = libc::pollfd { fd: stream.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let timeout = timeout.map(|timeout| libc::timespec {
        tv_sec: timeout.as_secs().try_into().unwrap_or(i64::MAX),
        tv_nsec: timeout.subsec_nanos().into(),
    });
    let limit: *const libc::timespec = timeout.as_ref().map_or(std::ptr::null(), |it| it);
    // SAFETY: it is one live `pollfd`, and the limit is null or live.
    let ready = unsafe { libc::ppoll(&mut socket, 1, limit, std::ptr::null()) };
    match io::Error::last_os_error() {
        error if ready < 0 && error.kind() != ErrorKind::Interrupted => Err(error),
        _ => Ok(()),
    }
}
