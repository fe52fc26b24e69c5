//! One client's socket and buffers. Nothing here blocks.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::net::{SocketAddr, TcpStream};

use paceline_hla::ExceptionKind;
use paceline_wire::Error;
use rustix::event::{PollFd, PollFlags};

use crate::protocol::{FORMAT, Notice, Request};
use crate::socket::{self, Reader};

/// The most that may wait for a client that does not read.
const MAX_BACKLOG: usize = 1 << 30;

/// What a buffer may keep after a burst has passed.
const IDLE_CAPACITY: usize = 1 << 20;

/// Why a client is dropped.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("1 GiB of callbacks was waiting for it to tick")]
    Backlog,
    #[error(transparent)]
    Frame(Error),
}

pub(super) struct Connection {
    pub peer: SocketAddr,
    stream: TcpStream,
    reader: Reader,
    backlog: VecDeque<u8>,
    /// The socket took no more at the last try.
    full: bool,
    fault: Option<Fault>,
}

impl Connection {
    pub fn new(stream: TcpStream, peer: SocketAddr) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        socket::tune(&stream)?;
        let reader = Reader::default();
        let backlog = VecDeque::new();
        Ok(Self { peer, stream, reader, backlog, full: false, fault: None })
    }

    pub fn watch(&self) -> PollFd<'_> {
        let events = if self.full { PollFlags::IN | PollFlags::OUT } else { PollFlags::IN };
        PollFd::new(&self.stream, events)
    }

    /// Notes that its socket is ready for something, so that writing is worth another try.
    pub fn wake(&mut self) {
        self.full = false;
    }

    /// Reads once. The requests that came before an error are still good.
    pub fn receive(&mut self, requests: &mut Vec<Request>) -> Result<(), Error> {
        self.reader.read(|room| self.stream.read(room), |request| requests.push(request))
    }

    pub fn queue(&mut self, notice: &Notice) {
        match FORMAT.encode(notice) {
            Ok(frame) if self.backlog.len() < MAX_BACKLOG => self.backlog.extend(&frame),
            Ok(_) => self.fault = Some(Fault::Backlog),
            Err(error) => self.fault = Some(Fault::Frame(error)),
        }
    }

    /// Writes what the socket will take.
    pub fn flush(&mut self) -> Result<(), Fault> {
        while !self.full && !self.backlog.is_empty() {
            match socket::send(&self.stream, self.backlog.as_slices().0, false) {
                Ok(written) => drop(self.backlog.drain(..written)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.full = true,
                // The client has gone. Reading will show it, after its last requests.
                Err(_) => self.backlog.clear(),
            }
        }
        if self.backlog.is_empty() {
            self.backlog.shrink_to(IDLE_CAPACITY);
        }
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Closes it with a last answer, from which a client of another release learns our version.
    pub fn close_with(mut self, fault: &Fault) {
        self.queue(&Notice::Answer(
            Err(ExceptionKind::RTIinternalError.because(fault.to_string())),
        ));
        let _ = self.flush();
    }
}
