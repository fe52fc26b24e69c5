//! Typed messages that arrive once and in order, also when the connection breaks on the way.

use std::io::{self, ErrorKind};
use std::marker::PhantomData;
use std::os::fd::{AsFd, BorrowedFd, RawFd};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::adaptive_spin::AdaptiveSpin;
use crate::order::Endpoint;
use crate::socket::{self, Socket};
use crate::tls::Tls;
use crate::{Acceptor, Credentials, Error, FORMAT, RetransmitBuffer, StreamKind, readable};

/// How long an end goes on trying after a break, with no sign of life from the other host.
const OUTAGE: Duration = Duration::from_secs(600);

/// For a handshake with a peer that is known to be there.
const HANDSHAKE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(100);

/// An end that has nothing to say owns up after this many bytes all the same.
const RECEIPT: usize = 256 << 10;

/// How many messages the sender has received, and its next, if it has one.
type Frame<T> = (u64, Option<T>);

/// How this end gets a connection.
enum End {
    /// The last is the [`StreamKind::Life`] that goes with the console.
    Caller(Endpoint, StreamKind, Option<Socket>),
    Callee(Acceptor, Credentials),
}

/// One end of a connection, which sends `Out` and receives `In`.
pub struct Channel<Out, In> {
    end: End,
    tls: Tls,
    /// Whether a break is mended, or is an error.
    persistent: bool,
    /// Decrypted bytes that have not been taken.
    inbox: Vec<u8>,
    retransmit_buffer: RetransmitBuffer<Vec<u8>>,
    /// The bytes received since this end last sent a frame.
    unowned: usize,
    adaptive_spin: AdaptiveSpin,
    messages: PhantomData<fn(Out) -> In>,
}

impl End {
    fn connect(&mut self, timeout: Duration) -> io::Result<Tls> {
        match self {
            Self::Caller(Endpoint { address, credentials }, stream_kind, life) => {
                if *stream_kind == StreamKind::Console {
                    // A close would say that this process has ended.
                    life.take().inspect(|old| socket::reset(old));
                    *life = Some(StreamKind::Life.call(*address, credentials)?);
                }
                let socket: Socket = stream_kind.call(*address, credentials)?;
                // Whatever else goes wrong, the supervisor has answered that the other end is alive.
                Tls::shake(socket, credentials.client().map_err(io::Error::other)?, timeout)
                    .map_err(|error| io::Error::new(ErrorKind::ResourceBusy, error))
            }
            Self::Callee(acceptor, credentials) => {
                let deadline = Instant::now() + timeout;
                while let Some(left) = deadline.checked_duration_since(Instant::now()) {
                    if readable([Some(acceptor.as_fd())], Some(left)) == [true] {
                        let tls = credentials.server().map_err(io::Error::other)?;
                        if let Ok(tls) = Tls::shake(acceptor.next()?, tls, HANDSHAKE) {
                            return Ok(tls);
                        }
                    }
                }
                Err(io::Error::new(ErrorKind::TimedOut, "the home did not connect"))
            }
        }
    }
}

impl<Out: Serialize, In: DeserializeOwned> Channel<Out, In> {
    /// Connects to a holder of the endpoint's credentials, who must answer within `timeout`.
    pub fn dial(
        endpoint: &Endpoint,
        stream_kind: StreamKind,
        timeout: Duration,
    ) -> io::Result<Self> {
        Self::open(End::Caller(endpoint.clone(), stream_kind, None), timeout)
    }

    /// Waits for a holder of the credentials, and turns everyone else away.
    pub fn accept(
        acceptor: Acceptor,
        credentials: &Credentials,
        timeout: Duration,
    ) -> io::Result<Self> {
        Self::open(End::Callee(acceptor, credentials.clone()), timeout)
    }

    fn open(mut end: End, timeout: Duration) -> io::Result<Self> {
        let mut tls: Tls = end.connect(timeout)?;
        let mut inbox: Vec<u8> = Vec::new();
        tls.decrypt(|plain| inbox.extend(plain))?;
        Ok(Self {
            end,
            tls,
            persistent: false,
            inbox,
            retransmit_buffer: RetransmitBuffer::default(),
            unowned: 0,
            adaptive_spin: AdaptiveSpin::default(),
            messages: PhantomData,
        })
    }

    /// From now on a break is mended, which may block any call for minutes.
    pub fn persist(&mut self) {
        self.persistent = true;
        let _ = self.limit_sending(None);
    }

    /// Makes sending fail once the other end has taken nothing for this long.
    pub fn limit_sending(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.tls.socket.0.set_write_timeout(timeout)
    }

    /// Drops it without closing its descriptors, in a copy of a process that does not have them.
    pub fn abandon(mut self) {
        self.tls.socket.0.abandon();
        match &mut self.end {
            End::Caller(_, _, life) => life.iter_mut().for_each(|life| _ = life.0.abandon()),
            End::Callee(acceptor, _) => _ = acceptor.0.abandon(),
        }
    }

    /// Closes the connection, and leaves its acceptor open for the next.
    pub fn leave_acceptor(self) -> Option<RawFd> {
        match self.end {
            End::Callee(mut acceptor, _) => Some(acceptor.0.abandon()),
            End::Caller(..) => None,
        }
    }

    /// Ends it for good, so that the other end stops waiting.
    pub fn hang_up(&mut self) {
        self.persistent = false;
        self.tls.hang_up();
    }

    /// What to wait on before [`Channel::receive_within`].
    pub fn sources(&self) -> [Option<BorrowedFd<'_>>; 2] {
        let other = match &self.end {
            _ if !self.persistent => None,
            End::Callee(acceptor, _) => Some(acceptor.as_fd()),
            End::Caller(_, _, life) => life.as_ref().map(AsFd::as_fd),
        };
        [Some(self.tls.socket.as_fd()), other]
    }

    /// Holds a message back, to go in one packet with the next that is sent.
    pub fn queue(&mut self, message: &Out) -> Result<(), Error> {
        let frame: Vec<u8> = FORMAT.encode(&(self.retransmit_buffer.received(), Some(message)))?;
        self.tls.write(&frame)?;
        self.retransmit_buffer.keep(frame);
        self.unowned = 0;
        Ok(())
    }

    /// Sends a message, after any that were queued.
    pub fn send(&mut self, message: &Out) -> Result<(), Error> {
        self.queue(message)?;
        self.tls.flush().or_else(|error| self.reconnect(error.into()))
    }

    /// Sends a message and then bytes that are not kept, so the channel must not be persistent.
    pub fn send_with(&mut self, message: &Out, bytes: &[u8]) -> Result<(), Error> {
        self.queue(message)?;
        Ok(self.tls.write(bytes).and_then(|()| self.tls.flush())?)
    }

    /// Receives the bytes that were sent with the last message, straight into their place.
    pub fn receive_bytes(&mut self, place: &mut [u8]) -> Result<(), Error> {
        let early: Vec<u8> = std::mem::take(&mut self.inbox);
        let mut done: usize = 0;
        let mut sink = |plain: &[u8]| {
            let (wanted, rest) = plain.split_at(plain.len().min(place.len() - done));
            place[done..][..wanted.len()].copy_from_slice(wanted);
            done += wanted.len();
            self.inbox.extend(rest);
            done == place.len()
        };
        let mut full: bool = sink(&early);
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
        let socket: BorrowedFd = self.tls.socket.as_fd();
        self.adaptive_spin.wait(|| readable([Some(socket)], Some(Duration::ZERO)) == [true]);
        self.receive()
    }

    /// The next message, if it comes within `timeout`. Call this with no timeout until it gives
    /// `None` before waiting on the sources: one packet may hold several messages.
    pub fn receive_within(&mut self, timeout: Duration) -> Result<Option<In>, Error> {
        let deadline = Instant::now() + timeout;
        loop {
            if let Some(message) = self.buffered()? {
                return Ok(Some(message));
            }
            let left: Duration = deadline.saturating_duration_since(Instant::now());
            if !self.wait(Some(left))? && left.is_zero() {
                return Ok(None);
            }
        }
    }

    /// Says whether anything happened.
    fn wait(&mut self, timeout: Option<Duration>) -> Result<bool, Error> {
        let is_caller = matches!(self.end, End::Caller(..));
        match readable(self.sources(), timeout) {
            // The supervisor has ended, or wants to know whether we have.
            [false, true] if is_caller => {
                self.reconnect(io::Error::from(ErrorKind::ConnectionReset).into())?
            }
            // The caller has seen a break that we have not.
            [_, true] if !is_caller => match self.end.connect(RETRY) {
                Ok(tls) => self.resume(tls).or_else(|error| self.reconnect(error))?,
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                Err(error) => return Err(error.into()),
            },
            [true, _] => self.fill()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn fill(&mut self) -> Result<(), Error> {
        self.tls.fill(|plain| self.inbox.extend(plain)).or_else(|error| self.reconnect(error))
    }

    fn buffered(&mut self) -> Result<Option<In>, Error> {
        while let Some(((confirmed, message), used)) = FORMAT.take::<Frame<In>>(&self.inbox)? {
            self.inbox.drain(..used);
            self.retransmit_buffer.take(confirmed, message.is_some());
            if message.is_some() {
                self.unowned += used;
                if self.unowned > RECEIPT {
                    // The kernel reports a reset only once. If it cannot be mended, the next read says so.
                    let _ = self.acknowledge().or_else(|error| self.reconnect(error));
                }
                return Ok(message);
            }
        }
        Ok(None)
    }

    fn acknowledge(&mut self) -> Result<(), Error> {
        self.unowned = 0;
        self.tls.write(&FORMAT.encode(&(self.retransmit_buffer.received(), None::<Out>))?)?;
        Ok(self.tls.flush()?)
    }

    /// Gives back the cause if the other end is gone.
    fn reconnect(&mut self, cause: Error) -> Result<(), Error> {
        let closed: bool = matches!(&cause, Error::Closed)
            || matches!(&cause, Error::Io(error) if error.kind() == ErrorKind::BrokenPipe);
        let is_callee = matches!(self.end, End::Callee(..));
        if self.persistent && closed && is_callee {
            // Whether the caller meant it is the last thing that it sent.
            while self.tls.fill(|plain| self.inbox.extend(plain)).is_ok() {}
        }
        let meant = is_callee && self.tls.is_closed;
        if self.persistent && !meant && (is_callee || !closed) {
            // The other end may not know yet, as when a record is damaged or a close is forged.
            socket::reset(&self.tls.socket);
        }
        let mut deadline = Instant::now() + OUTAGE;
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            let timeout: Duration = match &self.end {
                _ if !self.persistent || meant => break,
                End::Callee(..) => left,
                End::Caller(..) => HANDSHAKE,
            };
            match self.end.connect(timeout).map_err(|error| error.kind()) {
                Ok(tls) => match self.resume(tls) {
                    Ok(()) => return Ok(()),
                    Err(_) => deadline = Instant::now() + OUTAGE,
                },
                Err(ErrorKind::ConnectionRefused) => break,
                Err(ErrorKind::ResourceBusy) => deadline = Instant::now() + OUTAGE,
                _ => {}
            }
            std::thread::sleep(RETRY);
        }
        self.persistent = false;
        Err(cause)
    }

    fn resume(&mut self, tls: Tls) -> Result<(), Error> {
        socket::reset(&std::mem::replace(&mut self.tls, tls).socket);
        self.inbox.clear();
        self.acknowledge()?;
        self.tls.decrypt(|plain| self.inbox.extend(plain))?;
        loop {
            if let Some(((confirmed, _), used)) = FORMAT.take::<Frame<In>>(&self.inbox)? {
                self.inbox.drain(..used);
                self.retransmit_buffer.take(confirmed, false);
                self.retransmit_buffer.missing().try_for_each(|frame| self.tls.write(frame))?;
                return Ok(self.tls.flush()?);
            }
            self.tls.fill(|plain| self.inbox.extend(plain))?;
        }
    }
}
