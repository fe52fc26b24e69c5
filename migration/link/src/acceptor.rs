//! How a connection finds its way through a supervisor's one port.
//!
//! A caller begins with an [`opening`] that only a holder of the credentials can make, and names a stream kind.
//! The supervisor passes the socket on to whoever serves that stream kind, and says whether anyone still does.
//! So a stranger never holds a guest up, and a caller can tell a broken network from a dead guest.

use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::opening::{self, Caller, Verifier};
use crate::socket::{self, Marked, Socket, uninterrupted};
use crate::{Credentials, Lobby, Unproven};

/// For reaching a host, and for a preamble to come.
const PROMPT: Duration = Duration::from_secs(10);

/// How long a home has to show that it lives, once its [`StreamKind::Life`] has been closed.
const GRACE: Duration = Duration::from_secs(3);

/// One of the connections between a home and a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamKind {
    /// To the supervisor: see [`console`](crate::console).
    Console,
    /// To the supervisor: see [`files`](crate::files).
    Files,
    /// To the guest: its [`image`](crate::image), if it has one, and then [`calls`](crate::calls).
    Guest,
    /// To the supervisor, and it carries nothing. So when the home ends, its kernel closes this one in
    /// good order, where the others may have data unread and look merely broken. A close can be
    /// forged, so the supervisor believes it only if the home does not open another.
    Life,
}

impl StreamKind {
    pub(crate) const ALL: [Self; 4] = [Self::Console, Self::Files, Self::Guest, Self::Life];

    /// The error is `ConnectionRefused` if the other end is gone for good.
    pub(crate) fn call(self, address: SocketAddr, credentials: &Credentials) -> io::Result<Socket> {
        let mut socket = Socket::new(TcpStream::connect_timeout(&address, PROMPT)?)?;
        socket.0.set_read_timeout(Some(3 * PROMPT))?;
        // The supervisor may have let us in, and must not take the close for the end of this process.
        opening::call(&mut socket, self, credentials).inspect_err(|_| socket::reset(&socket))?;
        Ok(socket)
    }
}

/// Where the connections of one stream kind come out.
pub struct Acceptor(pub(crate) Marked<UnixStream>);

/// The outer side of a supervisor's acceptors.
pub struct Latch(Arc<Acceptors>);

struct Acceptors {
    verifier: Verifier,
    /// In the order of [`StreamKind`].
    stream_kinds: [UnixStream; 3],
    /// How often [`StreamKind::Life`] has been opened.
    lives: AtomicUsize,
}

impl Latch {
    /// Nobody will come any more: whoever waits at an acceptor gives up.
    pub fn shut(&self) {
        self.0.shut();
    }
}

impl Acceptor {
    /// Serves a listener for the rest of this process. The acceptors are in the order of [`StreamKind`].
    pub fn open_all(
        listener: TcpListener,
        credentials: &Credentials,
    ) -> io::Result<([Self; 3], Latch)> {
        let [(a, x), (b, y), (c, z)] =
            [UnixStream::pair()?, UnixStream::pair()?, UnixStream::pair()?];
        let verifier = Verifier::new(credentials.clone());
        let acceptors = Arc::new(Acceptors { verifier, stream_kinds: [a, b, c], lives: 0.into() });
        let latch = Latch(Arc::clone(&acceptors));
        std::thread::Builder::new().spawn(move || {
            let mut lobby = Lobby::default();
            for stream in listener.incoming().flatten() {
                let acceptors = Arc::clone(&acceptors);
                lobby.serve(stream, move |stream, unproven| _ = acceptors.answer(stream, unproven));
            }
        })?;
        Ok(([x, y, z].map(|end| Self(Marked::new(end))), latch))
    }

    /// # Safety
    /// The descriptor must be that of an acceptor, and have no other owner.
    pub unsafe fn inherit(descriptor: RawFd) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            Self(Marked::new(UnixStream::from_raw_fd(descriptor)))
        }
    }

    /// Waits for the next connection.
    pub(crate) fn next(&self) -> io::Result<Socket> {
        let passed: RawFd = carry(self.as_fd(), -1, |socket, header| {
            // SAFETY: the header describes live buffers.
            unsafe { libc::recvmsg(socket, header, libc::MSG_CMSG_CLOEXEC) }
        })?;
        if passed < 0 {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        // SAFETY: the kernel has just made it for us.
        Socket::new(unsafe { OwnedFd::from_raw_fd(passed) }.into())
    }
}

impl AsFd for Acceptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Acceptors {
    fn shut(&self) {
        self.stream_kinds
            .iter()
            .for_each(|acceptor| _ = acceptor.shutdown(std::net::Shutdown::Both));
    }

    fn answer(&self, mut stream: &TcpStream, unproven: Unproven) -> io::Result<()> {
        stream.set_read_timeout(Some(PROMPT))?;
        stream.set_nodelay(true)?;
        let caller = self.verifier.verify(&mut stream)?;
        drop(unproven);
        if caller.stream_kind == StreamKind::Life {
            return self.watch_life(stream, caller);
        }
        let acceptor = self.stream_kinds[caller.stream_kind as usize].as_fd();
        let passed = carry(acceptor, stream.as_raw_fd(), |socket, header| {
            // SAFETY: the header describes live buffers.
            unsafe { libc::sendmsg(socket, header, libc::MSG_NOSIGNAL) }
        });
        // The caller speaks first in TLS, so this cannot come in the middle of the handshake.
        caller.answer(&mut stream, passed.is_ok())
    }

    fn watch_life(&self, mut stream: &TcpStream, caller: Caller) -> io::Result<()> {
        caller.answer(&mut stream, true)?;
        let number = self.lives.fetch_add(1, Ordering::Relaxed) + 1;
        stream.set_read_timeout(None)?;
        socket::keep_alive(stream);
        let closed = uninterrupted(|| stream.read(&mut [0]))? == 0;
        // A home that lives sees this, and calls again.
        socket::reset(stream);
        if closed {
            std::thread::sleep(GRACE);
            if self.lives.load(Ordering::Relaxed) == number {
                self.shut();
            }
        }
        Ok(())
    }
}

/// Sends or receives one byte with a descriptor, and returns what is then in that one's place.
fn carry(
    socket: BorrowedFd,
    descriptor: RawFd,
    transfer: impl Fn(RawFd, *mut libc::msghdr) -> isize,
) -> io::Result<RawFd> {
    #[repr(C)]
    struct Rights(libc::cmsghdr, RawFd);
    let length: usize = size_of::<libc::cmsghdr>() + size_of::<RawFd>();
    let mut rights = Rights(
        libc::cmsghdr {
            cmsg_len: length,
            cmsg_level: libc::SOL_SOCKET,
            cmsg_type: libc::SCM_RIGHTS,
        },
        descriptor,
    );
    let mut byte: u8 = 0;
    let mut data: libc::iovec = libc::iovec { iov_base: (&raw mut byte).cast(), iov_len: 1 };
    // SAFETY: zero is a valid header.
    let mut header: libc::msghdr = unsafe { std::mem::zeroed() };
    (header.msg_iov, header.msg_iovlen) = (&raw mut data, 1);
    (header.msg_control, header.msg_controllen) = ((&raw mut rights).cast(), size_of::<Rights>());
    uninterrupted(|| {
        usize::try_from(transfer(socket.as_raw_fd(), &raw mut header))
            .map_err(|_| io::Error::last_os_error())
    })?;
    Ok(rights.1)
}
