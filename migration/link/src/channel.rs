//! Typed messages that arrive once and in order, also when the connection breaks on the way.

use std::io::{self, ErrorKind};
use std::marker::PhantomData;
use std::os::fd::{AsFd, BorrowedFd, RawFd};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes, BytesMut};
use paceline_wire::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::acceptor::Acceptor;
use crate::adaptive_spin::AdaptiveSpin;
use crate::connector::{Connector, HANDSHAKE_TIMEOUT};
use crate::credentials::Credentials;
use crate::format::FORMAT;
use crate::order::Endpoint;
use crate::retransmit_buffer::RetransmitBuffer;
use crate::socket::{self, readable};
use crate::stream_kind::StreamKind;
use crate::tls::Tls;

/// How long an end tries to reconnect, with no sign of life from the other host.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(600);

const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// Acknowledge after this many bytes, even with nothing to send.
const ACKNOWLEDGE_AFTER: usize = 256 << 10;

/// How many messages the sender has received, and its next, if it has one.
type Frame<T> = (u64, Option<T>);

/// One end of a connection, which sends `Out` and receives `In`.
pub struct Channel<Out, In> {
    connector: Connector,
    tls: Tls,
    /// Whether it reconnects after a break, or fails.
    persistent: bool,
    /// Decrypted bytes that have not been taken.
    inbox: BytesMut,
    retransmit_buffer: RetransmitBuffer<Bytes>,
    /// The bytes received since this end last sent a frame.
    unacknowledged: usize,
    adaptive_spin: AdaptiveSpin,
    messages: PhantomData<fn(Out) -> In>,
}

impl<Out: Serialize, In: DeserializeOwned> Channel<Out, In> {
    /// Connects to a holder of the endpoint's credentials, who must answer within `timeout`.
    pub fn dial(
        endpoint: &Endpoint,
        stream_kind: StreamKind,
        timeout: Duration,
    ) -> io::Result<Self> {
        Self::open(
            Connector::Client { endpoint: endpoint.clone(), stream_kind, liveness: None },
            timeout,
        )
    }

    /// Waits for a holder of the credentials, and turns everyone else away.
    pub fn accept(
        acceptor: Acceptor,
        credentials: &Credentials,
        timeout: Duration,
    ) -> io::Result<Self> {
        Self::open(Connector::Server { acceptor, credentials: credentials.clone() }, timeout)
    }

    fn open(mut connector: Connector, timeout: Duration) -> io::Result<Self> {
        let mut tls = connector.connect(timeout)?;
        let mut inbox = BytesMut::new();
        tls.decrypt(|plain| inbox.extend_from_slice(plain))?;
        Ok(Self {
            connector,
            tls,
            persistent: false,
            inbox,
            retransmit_buffer: RetransmitBuffer::default(),
            unacknowledged: 0,
            adaptive_spin: AdaptiveSpin::default(),
            messages: PhantomData,
        })
    }

    /// From now on it reconnects after a break, which may block any call for minutes.
    pub fn persist(&mut self) {
        self.persistent = true;
        let _ = self.limit_sending(None);
    }

    /// Makes sending fail once the other end has taken nothing for this long.
    pub fn limit_sending(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.tls.socket.0.set_write_timeout(timeout)
    }

    /// Drops it without closing its descriptors, in a restored image, which does not have them.
    pub fn abandon(mut self) {
        self.tls.socket.0.abandon();
        self.connector.abandon();
    }

    /// Closes the connection, and leaves its acceptor open for the next.
    pub fn into_raw_acceptor(self) -> Option<RawFd> {
        match self.connector {
            Connector::Server { mut acceptor, .. } => Some(acceptor.abandon()),
            Connector::Client { .. } => None,
        }
    }

    /// Ends it for good, so that the other end stops waiting.
    pub fn hang_up(&mut self) {
        self.persistent = false;
        self.tls.hang_up();
    }

    /// What to wait on before [`Channel::receive_within`].
    pub fn sources(&self) -> [Option<BorrowedFd<'_>>; 2] {
        [Some(self.tls.socket.as_fd()), self.connector.source().filter(|_| self.persistent)]
    }

    /// Holds a message back, to go in one packet with the next that is sent.
    pub fn queue(&mut self, message: &Out) -> Result<(), Error> {
        let frame = FORMAT.encode(&(self.retransmit_buffer.received(), Some(message)))?;
        self.tls.write(&frame)?;
        self.retransmit_buffer.on_send(frame.into());
        self.unacknowledged = 0;
        Ok(())
    }

    /// Sends a message, after any that were queued.
    pub fn send(&mut self, message: &Out) -> Result<(), Error> {
        self.queue(message)?;
        self.tls.flush().or_else(|error| self.reconnect(error.into()))
    }

    /// Sends a message and then bytes that cannot be sent again, so the channel must not be persistent.
    pub fn send_with(&mut self, message: &Out, bytes: &[u8]) -> Result<(), Error> {
        self.queue(message)?;
        Ok(self.tls.write(bytes).and_then(|()| self.tls.flush())?)
    }

    /// Receives the bytes that were sent with the last message, straight into their place.
    pub fn receive_bytes(&mut self, place: &mut [u8]) -> Result<(), Error> {
        let early = std::mem::take(&mut self.inbox);
        let mut done = 0;
        let mut sink = |plain: &[u8]| {
            let (wanted, rest) = plain.split_at(plain.len().min(place.len() - done));
            place[done..][..wanted.len()].copy_from_slice(wanted);
            done += wanted.len();
            self.inbox.extend_from_slice(rest);
            done == place.len()
        };
        let mut full = sink(&early);
        while !full {
            self.tls.fill(|plain| full = sink(plain))?;
        }
        Ok(())
    }

    /// Waits for the next message.
    pub fn receive(&mut self) -> Result<In, Error> {
        loop {
            if let Some(message) = self.buffered()? {
                return Ok(message);
            }
            match self.sources() {
                [_, None] => self.fill()?,
                _ => drop(self.wait(None)?),
            }
        }
    }

    /// The same, for a message that the other end is likely to send at once.
    pub fn receive_soon(&mut self) -> Result<In, Error> {
        if let Some(message) = self.buffered()? {
            return Ok(message);
        }
        let socket = self.tls.socket.as_fd();
        self.adaptive_spin.wait(|| readable([Some(socket)], Some(Duration::ZERO)) == [true]);
        self.receive()
    }

    /// The next message, if it comes within `timeout`. Call this with a timeout of zero until it gives
    /// `None` before waiting on the sources: one packet may hold several messages.
    pub fn receive_within(&mut self, timeout: Duration) -> Result<Option<In>, Error> {
        let deadline = Instant::now() + timeout;
        loop {
            if let Some(message) = self.buffered()? {
                return Ok(Some(message));
            }
            let left = deadline.saturating_duration_since(Instant::now());
            if !self.wait(Some(left))? && left.is_zero() {
                return Ok(None);
            }
        }
    }

    /// Waits for the sources, and says whether anything happened.
    fn wait(&mut self, timeout: Option<Duration>) -> Result<bool, Error> {
        let [has_data, wants_connection] = readable(self.sources(), timeout);
        if wants_connection && self.connector.is_server() {
            // The client has seen a break that we have not.
            match self.connector.connect(RETRY_INTERVAL) {
                Ok(tls) => self.resume(tls).or_else(|error| self.reconnect(error))?,
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                Err(error) => return Err(error.into()),
            }
        } else if has_data {
            self.fill()?;
        } else if wants_connection {
            // The supervisor has ended, or wants to know whether we have.
            self.reconnect(io::Error::from(ErrorKind::ConnectionReset).into())?;
        }
        Ok(has_data || wants_connection)
    }

    /// Reads once into the inbox, or reconnects.
    fn fill(&mut self) -> Result<(), Error> {
        self.read_socket().or_else(|error| self.reconnect(error))
    }

    fn read_socket(&mut self) -> Result<(), Error> {
        self.tls.fill(|plain| self.inbox.extend_from_slice(plain))
    }

    /// The next message in the inbox.
    fn buffered(&mut self) -> Result<Option<In>, Error> {
        while let Some(((acknowledged, message), length)) = FORMAT.take::<Frame<In>>(&self.inbox)? {
            self.inbox.advance(length);
            self.retransmit_buffer.on_receive(acknowledged, message.is_some());
            if message.is_some() {
                self.unacknowledged += length;
                if self.unacknowledged > ACKNOWLEDGE_AFTER {
                    // The kernel reports a reset only once, so it is handled here. If reconnecting
                    // fails, the next read says so.
                    let _ = self.acknowledge().or_else(|error| self.reconnect(error));
                }
                return Ok(message);
            }
        }
        Ok(None)
    }

    fn acknowledge(&mut self) -> Result<(), Error> {
        self.unacknowledged = 0;
        self.tls.write(&FORMAT.encode(&(self.retransmit_buffer.received(), None::<Out>))?)?;
        Ok(self.tls.flush()?)
    }

    /// Gives back the cause if the channel is not persistent, or the other end is gone.
    fn reconnect(&mut self, cause: Error) -> Result<(), Error> {
        if !self.persistent {
            return Err(cause);
        }
        let is_closed = match &cause {
            Error::Io(error) => error.kind() == ErrorKind::BrokenPipe,
            other => matches!(other, Error::Closed),
        };
        let is_server = self.connector.is_server();
        if is_server && is_closed {
            // A client that has closed on purpose says so in the last record that it sent.
            while self.read_socket().is_ok() {}
        }
        let is_deliberate = is_server && self.tls.is_closed;
        if !is_deliberate {
            if is_server || !is_closed {
                // The other end may not know yet, as when a record is damaged or a close is forged.
                socket::reset(&self.tls.socket);
            }
            if self.retry() {
                return Ok(());
            }
        }
        self.persistent = false;
        Err(cause)
    }

    /// Tries new connections until one resumes the channel, and says whether one did.
    fn retry(&mut self) -> bool {
        let mut deadline = Instant::now() + RECONNECT_TIMEOUT;
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            let timeout = if self.connector.is_server() { left } else { HANDSHAKE_TIMEOUT };
            let is_alive = match self.connector.connect(timeout) {
                Ok(tls) => match self.resume(tls) {
                    Ok(()) => return true,
                    Err(_) => true,
                },
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => return false,
                Err(error) => error.kind() == ErrorKind::ResourceBusy,
            };
            if is_alive {
                deadline = Instant::now() + RECONNECT_TIMEOUT;
            }
            std::thread::sleep(RETRY_INTERVAL);
        }
        false
    }

    /// Exchanges counts on a new connection, and sends again what the other end lacks.
    fn resume(&mut self, tls: Tls) -> Result<(), Error> {
        socket::reset(&std::mem::replace(&mut self.tls, tls).socket);
        self.inbox.clear();
        self.acknowledge()?;
        self.tls.decrypt(|plain| self.inbox.extend_from_slice(plain))?;
        loop {
            if let Some(((acknowledged, _), length)) = FORMAT.take::<Frame<In>>(&self.inbox)? {
                self.inbox.advance(length);
                self.retransmit_buffer.on_receive(acknowledged, false);
                for frame in self.retransmit_buffer.unacknowledged() {
                    self.tls.write(frame)?;
                }
                return Ok(self.tls.flush()?);
            }
            self.read_socket()?;
        }
    }
}
