//! Sockets that are safe inside a federate's process.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, RawFd};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A bit for each descriptor. It has no lock, which a fork could leave held.
static OURS: [AtomicU64; 1024] = [const { AtomicU64::new(0) }; 1024];

/// Whether a descriptor belongs to a channel, and so not to the federate.
pub fn is_ours(descriptor: RawFd) -> bool {
    let word: Option<&AtomicU64> = OURS.get(descriptor as usize / 64);
    word.is_some_and(|word| word.load(Relaxed) >> (descriptor % 64) & 1 != 0)
}

/// In a copy of a process, which has none of its descriptors.
pub fn forget_descriptors() {
    OURS.iter().filter(|word| word.load(Relaxed) != 0).for_each(|word| word.store(0, Relaxed));
}

/// A descriptor of which [`is_ours`] is true.
pub(crate) struct Marked<T: AsRawFd>(Option<T>);

impl<T: AsRawFd + IntoRawFd> Marked<T> {
    pub fn new(inner: T) -> Self {
        let descriptor: RawFd = inner.as_raw_fd();
        if let Some(word) = OURS.get(descriptor as usize / 64) {
            word.fetch_or(1 << (descriptor % 64), Relaxed);
        }
        Self(Some(inner))
    }

    /// Lets go of it without closing it.
    pub fn abandon(&mut self) -> RawFd {
        self.0.take().map_or(-1, T::into_raw_fd)
    }
}

impl<T: AsRawFd> std::ops::Deref for Marked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("it is taken only on the way out")
    }
}

impl<T: AsRawFd> Drop for Marked<T> {
    fn drop(&mut self) {
        if let Some(descriptor) = self.0.as_ref().map(T::as_raw_fd)
            && let Some(word) = OURS.get(descriptor as usize / 64)
        {
            word.fetch_and(!(1 << (descriptor % 64)), Relaxed);
        }
    }
}

/// A stream that raises no SIGPIPE, as `writev` would, and goes on after the federate's signals.
pub(crate) struct Socket(pub Marked<TcpStream>);

impl Socket {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        keep_alive(&stream);
        Ok(Self(Marked::new(stream)))
    }

    /// Sends what the kernel takes at once, unless the socket has been abandoned.
    pub fn send_without_waiting(&self, bytes: &[u8]) {
        let Some(stream) = &self.0.0 else { return };
        let flags = libc::MSG_DONTWAIT | libc::MSG_NOSIGNAL;
        let nowhere = std::ptr::null();
        // SAFETY: the bytes are live, and a connected socket needs no address.
        unsafe {
            libc::sendto(stream.as_raw_fd(), bytes.as_ptr().cast(), bytes.len(), flags, nowhere, 0)
        };
    }

    /// Ends this direction in good order.
    pub fn hang_up(&self) {
        self.0.0.iter().for_each(|stream| _ = stream.shutdown(Shutdown::Write));
    }
}

impl Drop for Socket {
    /// With messages unread, closing alone would look like a break.
    fn drop(&mut self) {
        self.hang_up();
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
        uninterrupted(|| {
            // SAFETY: zero is a valid header, an `IoSlice` is an `iovec`, and nothing is written.
            let sent: isize = unsafe {
                let mut header: libc::msghdr = std::mem::zeroed();
                (header.msg_iov, header.msg_iovlen) =
                    (buffers.as_ptr().cast_mut().cast(), buffers.len());
                libc::sendmsg(self.0.as_raw_fd(), &header, libc::MSG_NOSIGNAL)
            };
            usize::try_from(sent).map_err(|_| io::Error::last_os_error())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Breaks the connection to a host that has been silent for two minutes. Its kernel answers for a
/// process that is only slow or stopped.
pub fn keep_alive(stream: &TcpStream) {
    let options: [(i32, i32, i32); 4] = [
        (libc::SOL_SOCKET, libc::SO_KEEPALIVE, 1),
        (libc::IPPROTO_TCP, libc::TCP_KEEPIDLE, 60),
        (libc::IPPROTO_TCP, libc::TCP_KEEPINTVL, 10),
        (libc::IPPROTO_TCP, libc::TCP_KEEPCNT, 6),
    ];
    for (level, option, value) in options {
        // SAFETY: each of these options takes an `int`.
        unsafe {
            libc::setsockopt(stream.as_raw_fd(), level, option, (&raw const value).cast(), 4)
        };
    }
}

/// Gives `work` a name for a Unix socket that is short enough for a socket's address.
pub fn at_socket<T>(path: &Path, work: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let folder = File::open(path.parent().unwrap_or(path))?;
    let short: PathBuf = format!("/proc/self/fd/{}", folder.as_raw_fd()).into();
    work(&short.join(path.file_name().unwrap_or_default()))
}

/// Breaks a connection as a firewall would, so that it does not look like the end of what it carries.
pub fn reset(stream: impl AsFd) {
    let nowhere = libc::sockaddr { sa_family: libc::AF_UNSPEC as u16, sa_data: [0; 14] };
    // SAFETY: the address is live.
    unsafe { libc::connect(stream.as_fd().as_raw_fd(), &nowhere, size_of_val(&nowhere) as u32) };
}
