//! How a connection finds its way through a keeper's one port.
//!
//! A caller begins with a knock that only a holder of the ticket can make, and that names a lane.
//! The keeper passes the socket on to whoever serves that lane, and says whether anyone still does.
//! So a stranger never holds a guest up, and a caller can tell a broken network from a dead guest.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::Ticket;
use crate::files::{Digest, digest};
use crate::socket::{Marked, Socket, uninterrupted};

/// For reaching a host, and for a knock to come.
const PROMPT: Duration = Duration::from_secs(10);

/// The most callers that may be waiting to knock.
const MOST_CALLERS: usize = 64;

const OPEN: u8 = b'y';

/// The answer to a knock at a lane that nobody serves any more.
pub const GONE: u8 = b'n';

/// One of the connections between a home and a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// To the keeper: see [`console`](crate::console).
    Console,
    /// To the keeper: see [`files`](crate::files).
    Files,
    /// To the guest: its [`image`](crate::image), if it has one, and then [`calls`](crate::calls).
    Guest,
}

impl Lane {
    const ALL: [Self; 3] = [Self::Console, Self::Files, Self::Guest];

    fn knock(self, ticket: &Ticket) -> Digest {
        digest(&[&ticket.key[..], &[self as u8]].concat())
    }

    /// The error is `ConnectionRefused` if the other end is gone for good.
    pub(crate) fn call(self, address: SocketAddr, ticket: &Ticket) -> io::Result<Socket> {
        let mut socket: Socket = Socket::new(TcpStream::connect_timeout(&address, PROMPT)?)?;
        socket.0.set_read_timeout(Some(3 * PROMPT))?;
        let mut answer: [u8; 1] = [0];
        socket.write_all(&self.knock(ticket)).and_then(|()| socket.read_exact(&mut answer))?;
        match answer {
            [OPEN] => Ok(socket),
            _ => Err(io::ErrorKind::ConnectionRefused.into()),
        }
    }
}

/// Where the connections of one lane come out.
pub struct Door(pub(crate) Marked<UnixStream>);

/// The outer side of a keeper's doors.
pub struct Latch(Arc<([UnixStream; 3], AtomicUsize)>);

impl Latch {
    /// Nobody will come any more: whoever waits at a door gives up.
    pub fn shut(&self) {
        self.0.0.iter().for_each(|door| _ = door.shutdown(std::net::Shutdown::Both));
    }
}

impl Door {
    /// Serves a listener for the rest of this process. The doors are in the order of [`Lane`].
    pub fn open_all(listener: TcpListener, ticket: &Ticket) -> io::Result<([Self; 3], Latch)> {
        let [(a, x), (b, y), (c, z)] =
            [UnixStream::pair()?, UnixStream::pair()?, UnixStream::pair()?];
        let knocks: [Digest; 3] = Lane::ALL.map(|lane| lane.knock(ticket));
        let shared: Arc<([UnixStream; 3], AtomicUsize)> = Arc::new(([a, b, c], 0.into()));
        let latch: Latch = Latch(Arc::clone(&shared));
        std::thread::Builder::new().spawn(move || {
            for stream in listener.incoming().flatten() {
                if shared.1.load(Ordering::Relaxed) < MOST_CALLERS {
                    let shared: Arc<([UnixStream; 3], AtomicUsize)> = Arc::clone(&shared);
                    let _ = std::thread::Builder::new().spawn(move || {
                        shared.1.fetch_add(1, Ordering::Relaxed);
                        let _ = answer(stream, &knocks, &shared.0);
                        shared.1.fetch_sub(1, Ordering::Relaxed);
                    });
                }
            }
        })?;
        Ok(([x, y, z].map(|end| Self(Marked::new(end))), latch))
    }

    /// # Safety
    /// The descriptor must be that of a door, and have no other owner.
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

impl AsFd for Door {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn answer(mut stream: TcpStream, knocks: &[Digest], doors: &[UnixStream]) -> io::Result<()> {
    let mut knock: Digest = Digest::default();
    stream.set_read_timeout(Some(PROMPT))?;
    stream.read_exact(&mut knock)?;
    let Some(lane) = knocks.iter().position(|known| *known == knock) else { return Ok(()) };
    let passed = carry(doors[lane].as_fd(), stream.as_raw_fd(), |socket, header| {
        // SAFETY: the header describes live buffers.
        unsafe { libc::sendmsg(socket, header, libc::MSG_NOSIGNAL) }
    });
    // The caller speaks first in TLS, so this cannot come in the middle of the handshake.
    stream.write_all(&[if passed.is_ok() { OPEN } else { GONE }])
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
    let mut rights: Rights = Rights(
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
