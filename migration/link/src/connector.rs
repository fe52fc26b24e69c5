//! How one end of a channel gets a connection, at first and after each break.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use crate::acceptor::Acceptor;
use crate::credentials::Credentials;
use crate::order::Endpoint;
use crate::preamble;
use crate::socket::{self, Socket, readable};
use crate::stream_kind::StreamKind;
use crate::tls::Tls;

/// For reaching a host.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// For the answer to a preamble, and for a handshake with a peer that is known to be there.
pub const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);

pub enum Connector {
    /// The end that connects.
    Client {
        endpoint: Endpoint,
        stream_kind: StreamKind,
        /// The [`StreamKind::Liveness`] connection, which only a console has.
        liveness: Option<Socket>,
    },
    /// The end that waits.
    Server { acceptor: Acceptor, credentials: Credentials },
}

impl Connector {
    pub fn is_server(&self) -> bool {
        matches!(self, Self::Server { .. })
    }

    /// The error is `ConnectionRefused` if the other end is gone for good, and `ResourceBusy` if it
    /// is known to be alive.
    pub fn connect(&mut self, timeout: Duration) -> io::Result<Tls> {
        match self {
            Self::Client { endpoint, stream_kind, liveness } => {
                if *stream_kind == StreamKind::Console {
                    if let Some(old) = liveness.take() {
                        // A close would say that this process has ended.
                        socket::reset(&old);
                    }
                    *liveness = Some(dial(endpoint, StreamKind::Liveness)?);
                }
                let socket = dial(endpoint, *stream_kind)?;
                let client = endpoint.credentials.client().map_err(io::Error::other)?;
                // Whatever else goes wrong, the supervisor has answered that the other end is alive.
                Tls::handshake(socket, client, timeout)
                    .map_err(|error| io::Error::new(ErrorKind::ResourceBusy, error))
            }
            Self::Server { acceptor, credentials } => accept(acceptor, credentials, timeout),
        }
    }

    /// What becomes readable when the other side wants a new connection.
    pub fn source(&self) -> Option<BorrowedFd<'_>> {
        match self {
            Self::Client { liveness, .. } => liveness.as_ref().map(AsFd::as_fd),
            Self::Server { acceptor, .. } => Some(acceptor.as_fd()),
        }
    }

    /// Gives up its descriptor without closing it.
    pub fn abandon(&mut self) {
        match self {
            Self::Client { liveness: None, .. } => {}
            Self::Client { liveness: Some(socket), .. } => _ = socket.0.abandon(),
            Self::Server { acceptor, .. } => _ = acceptor.abandon(),
        }
    }
}

fn dial(endpoint: &Endpoint, stream_kind: StreamKind) -> io::Result<Socket> {
    let mut socket = Socket::new(TcpStream::connect_timeout(&endpoint.address, CONNECT_TIMEOUT)?)?;
    socket.0.set_read_timeout(Some(HANDSHAKE_TIMEOUT))?;
    // The supervisor may have let us in, and must not take the close for the end of this process.
    preamble::send(&mut socket, stream_kind, &endpoint.credentials)
        .inspect_err(|_| socket::reset(&socket))?;
    Ok(socket)
}

/// Passes over callers that fail the handshake.
fn accept(acceptor: &Acceptor, credentials: &Credentials, timeout: Duration) -> io::Result<Tls> {
    let deadline = Instant::now() + timeout;
    while let Some(left) = deadline.checked_duration_since(Instant::now()) {
        if readable([Some(acceptor.as_fd())], Some(left)) == [true] {
            let server = credentials.server().map_err(io::Error::other)?;
            if let Ok(tls) = Tls::handshake(acceptor.accept()?, server, HANDSHAKE_TIMEOUT) {
                return Ok(tls);
            }
        }
    }
    Err(io::Error::new(ErrorKind::TimedOut, "the home did not connect"))
}
