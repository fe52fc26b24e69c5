//! What the server and the client both do with a socket: options, sending, and gathering frames.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::time::Duration;

use paceline_wire::Error;
use rustix::net::SendFlags;
use serde::de::DeserializeOwned;
use socket2::{SockRef, TcpKeepalive};

use crate::protocol::FORMAT;

/// The most that one read takes, which bounds one client's share of a turn.
const CHUNK: usize = 64 << 10;

/// Turns off Nagle's delay, and gives up on an idle peer whose host is silent for a minute.
pub fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let keepalive = TcpKeepalive::new()
        .with_time(Duration::from_secs(30))
        .with_interval(Duration::from_secs(10))
        .with_retries(3);
    SockRef::from(stream).set_tcp_keepalive(&keepalive)
}

/// Writes some of `bytes`, with no SIGPIPE, which would end a C++ federate.
///
/// With `more`, the kernel keeps them for up to 200 ms, to go with the next bytes sent without it.
pub fn send(stream: &TcpStream, bytes: &[u8], more: bool) -> io::Result<usize> {
    let mut flags = SendFlags::NOSIGNAL;
    flags.set(SendFlags::MORE, more);
    retry(|| SockRef::from(stream).send_with_flags(bytes, flags.bits() as i32))
}

/// Gathers a stream's bytes into frames.
#[derive(Debug, Default)]
pub struct Reader {
    buffer: Vec<u8>,
    /// How many bytes at its start have been received.
    filled: usize,
}

impl Reader {
    /// Reads once by `receive`, which must not block, and gives `each` the values that are now whole.
    pub fn read<T: DeserializeOwned>(
        &mut self,
        mut receive: impl FnMut(&mut [u8]) -> io::Result<usize>,
        mut each: impl FnMut(T),
    ) -> Result<(), Error> {
        if self.buffer.len() < self.filled + CHUNK {
            self.buffer.resize(self.filled + CHUNK, 0);
        }
        match retry(|| receive(&mut self.buffer[self.filled..][..CHUNK])) {
            Ok(0) => return Err(Error::Closed),
            Ok(read) => self.filled += read,
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            Err(error) => return Err(error.into()),
        }
        let mut used = 0;
        while let Some((value, length)) = FORMAT.take(&self.buffer[used..self.filled])? {
            each(value);
            used += length;
        }
        if used > 0 {
            self.buffer.copy_within(used..self.filled, 0);
            self.filled -= used;
            self.buffer.truncate(self.filled.max(4 * CHUNK));
            self.buffer.shrink_to(4 * CHUNK);
        }
        Ok(())
    }
}

fn retry(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
