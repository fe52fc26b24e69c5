//! Typed messages over TCP with mutual TLS.

use std::io::{self, Read, Write};
use std::marker::PhantomData;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd};
use std::time::{Duration, Instant};

use rustls::Connection;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, FORMAT, Ticket, readable};

const CONNECT: Duration = Duration::from_secs(10);

/// A stranger who connects and says nothing holds up the real home for this long at the most.
const HANDSHAKE: Duration = Duration::from_secs(5);

/// One end of a connection, which sends `Out` and receives `In`.
pub struct Channel<Out, In> {
    socket: Socket,
    tls: Connection,
    /// Decrypted bytes that do not yet make a whole frame.
    inbox: Vec<u8>,
    messages: PhantomData<fn(Out) -> In>,
}

impl<Out: Serialize, In: DeserializeOwned> Channel<Out, In> {
    /// Connects to a holder of the ticket, who must answer within `patience`.
    pub fn dial(address: SocketAddr, ticket: &Ticket, patience: Duration) -> io::Result<Self> {
        let stream: TcpStream = TcpStream::connect_timeout(&address, CONNECT)?;
        Self::shake(stream, ticket.client().map_err(io::Error::other)?, patience)
    }

    /// Waits for a holder of the ticket, and turns everyone else away.
    pub fn accept(listener: &TcpListener, ticket: &Ticket, patience: Duration) -> io::Result<Self> {
        let deadline: Instant = Instant::now() + patience;
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            if readable([Some(listener.as_fd())], Some(left)) == [true] {
                let tls: Connection = ticket.server().map_err(io::Error::other)?;
                if let Ok(channel) =
                    listener.accept().and_then(|(stream, _)| Self::shake(stream, tls, HANDSHAKE))
                {
                    return Ok(channel);
                }
            }
        }
        Err(io::Error::new(io::ErrorKind::TimedOut, "the home did not connect"))
    }

    fn shake(stream: TcpStream, mut tls: Connection, patience: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        keep_alive(&stream);
        stream.set_read_timeout(Some(patience))?;
        let mut socket: Socket = Socket(stream);
        while tls.is_handshaking() {
            tls.complete_io(&mut socket)?;
        }
        socket.0.set_read_timeout(None)?;
        tls.set_buffer_limit(None);
        let mut channel: Self = Self { socket, tls, inbox: Vec::new(), messages: PhantomData };
        // The first message may have come with the end of the handshake.
        channel.decrypt()?;
        Ok(channel)
    }

    /// Makes sending fail once the other end has taken nothing for this long.
    pub fn limit_sending(&self, patience: Option<Duration>) -> io::Result<()> {
        self.socket.0.set_write_timeout(patience)
    }

    /// Drops it without closing its descriptor, in a copy of a process that does not have that.
    pub fn abandon(self) {
        let _ = self.socket.0.into_raw_fd();
    }

    /// Ends the connection, so that the other end stops waiting.
    pub fn hang_up(&self) {
        let _ = self.socket.0.shutdown(std::net::Shutdown::Both);
    }

    /// Holds a message back, to go in one packet with the next that is sent.
    pub fn queue(&mut self, message: &Out) -> Result<(), Error> {
        Ok(self.tls.writer().write_all(&FORMAT.encode(message)?)?)
    }

    /// Sends a message, after any that were queued.
    pub fn send(&mut self, message: &Out) -> Result<(), Error> {
        self.queue(message)?;
        while self.tls.wants_write() {
            self.tls.write_tls(&mut self.socket)?;
        }
        Ok(())
    }

    /// Waits for the next message.
    pub fn receive(&mut self) -> Result<In, Error> {
        loop {
            if let Some(message) = self.buffered()? {
                return Ok(message);
            }
            self.fill()?;
        }
    }

    /// The next message, if it comes within `patience`. Call this with no patience until it gives
    /// `None` before waiting on the descriptor: one packet may hold several messages.
    pub fn receive_within(&mut self, patience: Duration) -> Result<Option<In>, Error> {
        let deadline: Instant = Instant::now() + patience;
        loop {
            if let Some(message) = self.buffered()? {
                return Ok(Some(message));
            }
            let left: Duration = deadline.saturating_duration_since(Instant::now());
            if readable([Some(self.as_fd())], Some(left)) == [true] {
                self.fill()?;
            } else if left.is_zero() {
                return Ok(None);
            }
        }
    }

    fn buffered(&mut self) -> Result<Option<In>, Error> {
        Ok(FORMAT.take(&self.inbox)?.map(|(message, used)| {
            self.inbox.drain(..used);
            message
        }))
    }

    fn fill(&mut self) -> Result<(), Error> {
        if self.tls.read_tls(&mut self.socket)? == 0 {
            return Err(Error::Closed);
        }
        Ok(self.decrypt()?)
    }

    fn decrypt(&mut self) -> io::Result<()> {
        let state: rustls::IoState = self.tls.process_new_packets().map_err(io::Error::other)?;
        let start: usize = self.inbox.len();
        self.inbox.resize(start + state.plaintext_bytes_to_read(), 0);
        self.tls.reader().read_exact(&mut self.inbox[start..])
    }
}

impl<Out, In> AsFd for Channel<Out, In> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.0.as_fd()
    }
}

/// A stream that is safe in someone else's process: it raises no SIGPIPE, as `writev` would, and
/// goes on after that process's signals.
struct Socket(TcpStream);

fn uninterrupted(mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match transfer() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        uninterrupted(|| self.0.read(buffer))
    }
}

impl Write for Socket {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        uninterrupted(|| self.0.write(buffer))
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

/// A host that has been silent for ten minutes is gone. Its kernel answers for a process that is
/// only slow or stopped.
fn keep_alive(stream: &TcpStream) {
    let options: [(i32, i32, i32); 4] = [
        (libc::SOL_SOCKET, libc::SO_KEEPALIVE, 1),
        (libc::IPPROTO_TCP, libc::TCP_KEEPIDLE, 60),
        (libc::IPPROTO_TCP, libc::TCP_KEEPINTVL, 30),
        (libc::IPPROTO_TCP, libc::TCP_KEEPCNT, 18),
    ];
    for (level, option, value) in options {
        // SAFETY: each of these options takes an `int`.
        unsafe {
            libc::setsockopt(stream.as_raw_fd(), level, option, (&raw const value).cast(), 4)
        };
    }
}
