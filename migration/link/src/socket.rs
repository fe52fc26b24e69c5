//! Sockets that are safe inside a federate's process.
//!
//! A channel's traffic goes through the C library's `connect`, `send`, `sendmsg`, `recv` and `close`,
//! where the tests inject faults. So those must not become rustix's raw system calls.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, RawFd};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::SendFlags;
use socket2::{SockRef, TcpKeepalive};

use crate::files::path_of;

/// A bit for each descriptor. It has no lock, which a fork could leave held.
static OURS: [AtomicU64; 1024] = [const { AtomicU64::new(0) }; 1024];

/// Whether a descriptor belongs to a channel, and so not to the federate.
pub fn is_ours(descriptor: RawFd) -> bool {
    let word = OURS.get(descriptor as usize / 64);
    word.is_some_and(|word| word.load(Relaxed) >> (descriptor % 64) & 1 != 0)
}

/// Clears [`is_ours`] in a restored image, which has none of the original's descriptors.
pub fn forget_descriptors() {
    // A store to each word would make all their pages dirty.
    for word in OURS.iter().filter(|word| word.load(Relaxed) != 0) {
        word.store(0, Relaxed);
    }
}

/// A descriptor of which [`is_ours`] is true.
pub(crate) struct Registered<T: AsRawFd>(Option<T>);

impl<T: AsRawFd + IntoRawFd> Registered<T> {
    pub fn new(inner: T) -> Self {
        let descriptor = inner.as_raw_fd();
        if let Some(word) = OURS.get(descriptor as usize / 64) {
            word.fetch_or(1 << (descriptor % 64), Relaxed);
        }
        Self(Some(inner))
    }

    /// Gives the descriptor up without closing it.
    pub fn abandon(&mut self) -> RawFd {
        self.0.take().map_or(-1, T::into_raw_fd)
    }
}

impl<T: AsRawFd> std::ops::Deref for Registered<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("an abandoned descriptor is not used again")
    }
}

impl<T: AsRawFd> Drop for Registered<T> {
    fn drop(&mut self) {
        if let Some(descriptor) = self.0.as_ref().map(T::as_raw_fd)
            && let Some(word) = OURS.get(descriptor as usize / 64)
        {
            word.fetch_and(!(1 << (descriptor % 64)), Relaxed);
        }
    }
}

/// A stream that raises no SIGPIPE, as `writev` would, and goes on after the federate's signals.
pub(crate) struct Socket(pub Registered<TcpStream>);

impl Socket {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        keep_alive(&stream);
        Ok(Self(Registered::new(stream)))
    }

    /// Sends what the kernel takes at once, unless the socket has been abandoned.
    pub fn send_without_waiting(&self, bytes: &[u8]) {
        if let Some(stream) = &self.0.0 {
            let _ = rustix::net::send(stream, bytes, SendFlags::DONTWAIT | SendFlags::NOSIGNAL);
        }
    }

    /// Ends this direction in good order.
    pub fn shut_down(&self) {
        if let Some(stream) = &self.0.0 {
            let _ = stream.shutdown(Shutdown::Write);
        }
    }
}

impl Drop for Socket {
    /// With messages unread, closing alone would look like a break.
    fn drop(&mut self) {
        self.shut_down();
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

pub(crate) fn uninterrupted(mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match transfer() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        uninterrupted(|| (&*self.0).read(buffer))
    }
}

impl Write for Socket {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        uninterrupted(|| (&*self.0).write(buffer))
    }

    fn write_vectored(&mut self, buffers: &[io::IoSlice]) -> io::Result<usize> {
        let socket = SockRef::from(&*self.0);
        uninterrupted(|| socket.send_vectored_with_flags(buffers, libc::MSG_NOSIGNAL))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Breaks the connection to a host that has been silent for two minutes. Its kernel answers for a
/// process that is only slow or stopped.
pub fn keep_alive(stream: &TcpStream) {
    let probes = TcpKeepalive::new()
        .with_time(Duration::from_secs(60))
        .with_interval(Duration::from_secs(10))
        .with_retries(6);
    let _ = SockRef::from(stream).set_tcp_keepalive(&probes);
}

/// Gives `work` a name for a Unix socket that is short enough for a socket's address.
pub fn at_socket<T>(path: &Path, work: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let folder = File::open(path.parent().unwrap_or(path))?;
    work(&path_of(&folder).join(path.file_name().unwrap_or_default()))
}

/// Breaks a connection as a firewall would, so that it does not look like the end of what it carries.
pub fn reset(stream: impl AsFd) {
    let _ = rustix::net::connect_unspec(stream);
}

/// Waits until one of `sources` can be read or has ended, and says which. A signal ends the wait
/// early, with none. The timeout is rounded up to milliseconds.
pub fn readable<const N: usize>(
    sources: [Option<BorrowedFd>; N],
    timeout: Option<Duration>,
) -> [bool; N] {
    let timeout = timeout.map(|timeout| {
        let millis = timeout.as_micros().div_ceil(1_000).min(i32::MAX as u128) as i64;
        Timespec { tv_sec: millis / 1_000, tv_nsec: millis % 1_000 * 1_000_000 }
    });
    let Some(first) = sources.into_iter().flatten().next() else {
        let _ = poll(&mut [], timeout.as_ref());
        return [false; N];
    };
    // An absent source's place is filled with one that is polled anyway.
    let mut polled =
        sources.map(|source| PollFd::from_borrowed_fd(source.unwrap_or(first), PollFlags::IN));
    let _ = poll(&mut polled, timeout.as_ref());
    std::array::from_fn(|index| sources[index].is_some() && !polled[index].revents().is_empty())
}
