//! The connection to the server, and the notices that wait for a tick.

use std::collections::VecDeque;
use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use paceline_hla::{Exception, ExceptionKind};
use paceline_rti::Fom;
use paceline_rti::protocol::{Answer, FORMAT, Notice, Request};
use paceline_rti::socket::{self, Reader};
use paceline_wire::Error;

use crate::c_library;

const VARIABLE: &str = "PACELINE_RTI";

/// How long a server may take to accept, and to give its first answer.
const TIMEOUT: Duration = Duration::from_secs(10);

/// How many messages in a row are sent one by one, before the rest share packets.
const BURST: usize = 16;

pub(crate) struct Link {
    pub address: String,
    pub inbox: VecDeque<Notice>,
    /// The model that came with the last join.
    pub fom: Option<Box<Fom>>,
    stream: TcpStream,
    reader: Reader,
    answer: Option<Answer>,
    /// How many messages have been sent in a row. Past [`BURST`], the kernel keeps them back.
    run: usize,
    /// Until the other end has answered, it may not be our server.
    has_answered: bool,
}

impl Link {
    pub fn open() -> Result<Self, Exception> {
        let fail = |problem: String| {
            ExceptionKind::RTIinternalError.because(format!(
                "{problem}; start `paceline rti serve --listen IP:PORT` and set {VARIABLE}=IP:PORT"
            ))
        };
        let address = std::env::var(VARIABLE).unwrap_or_default().trim().to_owned();
        if address.is_empty() {
            return Err(fail(format!("{VARIABLE} is not set")));
        }
        let stream: TcpStream = connect(&address).map_err(|error| {
            fail(format!("cannot reach the RTI at {VARIABLE}={address}: {error}"))
        })?;
        Ok(Self {
            address,
            inbox: VecDeque::new(),
            fom: None,
            stream,
            reader: Reader::default(),
            answer: None,
            run: 0,
            has_answered: false,
        })
    }

    /// Sends a request and waits for its answer. Callbacks that come first go to the inbox.
    pub fn ask(&mut self, request: &Request) -> Result<Answer, Error> {
        self.send(request, false)?;
        let start = Instant::now();
        loop {
            if let Some(answer) = self.answer.take() {
                self.has_answered = true;
                return Ok(answer);
            } else if !self.has_answered && start.elapsed() >= TIMEOUT {
                return Err(io::Error::new(io::ErrorKind::TimedOut, "it does not answer").into());
            }
            self.wait((!self.has_answered).then(|| TIMEOUT.saturating_sub(start.elapsed())))?;
        }
    }

    /// With `more`, a request in a long burst may wait for the next one, or for [`Link::poll`].
    pub fn send(&mut self, request: &Request, more: bool) -> Result<(), Error> {
        let frame: Vec<u8> = FORMAT.encode(request)?;
        let mut rest: &[u8] = &frame;
        self.run = if more { self.run + 1 } else { 0 };
        // The server always reads, so this cannot deadlock.
        while !rest.is_empty() {
            rest = &rest[socket::send(&self.stream, rest, self.run > BURST)?..];
        }
        Ok(())
    }

    /// Takes in what has arrived, without blocking.
    pub fn poll(&mut self) -> Result<(), Error> {
        self.uncork()?;
        let receive = |room: &mut [u8]| c_library::receive(&self.stream, room);
        self.reader.read(receive, |notice| match notice {
            Notice::Answer(answer) => self.answer = Some(answer),
            Notice::Fom(fom) => self.fom = Some(fom),
            notice => self.inbox.push_back(notice),
        })
    }

    /// Sleeps until something arrives or the time is up, and takes it in. It may return early.
    pub fn wait(&mut self, timeout: Option<Duration>) -> Result<(), Error> {
        self.uncork()?;
        c_library::wait(&self.stream, timeout)?;
        self.poll()
    }

    fn uncork(&mut self) -> io::Result<()> {
        // Setting this option again sends whatever is kept back.
        if std::mem::take(&mut self.run) > BURST { self.stream.set_nodelay(true) } else { Ok(()) }
    }
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut failure: io::Error = io::ErrorKind::AddrNotAvailable.into();
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, TIMEOUT) {
            Ok(stream) => return socket::tune(&stream).map(|()| stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}
