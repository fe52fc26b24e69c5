//! One TCP connection with mutual TLS.

use std::io::{self, BufRead, Read, Write};
use std::time::Duration;

use rustls::Connection;

use crate::Error;
use crate::socket::Socket;

/// A connection's read buffer starts small, and becomes large when a read has filled it.
const SMALL_BUFFER: usize = 4 << 10;
const LARGE_BUFFER: usize = 128 << 10;

pub struct Tls {
    pub socket: Socket,
    connection: Connection,
    encrypted: Vec<u8>,
    /// Whether the other end has said, inside TLS, that it is closing. Anyone can forge TCP's close.
    pub is_closed: bool,
}

impl Tls {
    pub fn handshake(
        mut socket: Socket,
        mut connection: Connection,
        timeout: Duration,
    ) -> io::Result<Self> {
        socket.0.set_read_timeout(Some(timeout))?;
        while connection.is_handshaking() {
            connection.complete_io(&mut socket)?;
        }
        socket.0.set_read_timeout(None)?;
        connection.set_buffer_limit(None);
        Ok(Self { socket, connection, encrypted: vec![0; SMALL_BUFFER], is_closed: false })
    }

    /// Tells the other end that this close is deliberate. It never blocks.
    pub fn hang_up(&mut self) {
        // Queued messages must not arrive, and the notice could only be sent after them.
        if !self.connection.wants_write() {
            self.connection.send_close_notify();
            let mut notice = Vec::new();
            let _ = self.connection.write_tls(&mut notice);
            self.socket.send_without_waiting(&notice);
        }
        self.socket.shut_down();
    }

    /// Encrypts, and sends nothing yet.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.connection.writer().write_all(bytes)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        while self.connection.wants_write() {
            self.connection.write_tls(&mut self.socket)?;
        }
        Ok(())
    }

    /// Waits for the socket, and gives `sink` all that can then be decrypted.
    pub fn fill(&mut self, mut sink: impl FnMut(&[u8])) -> Result<(), Error> {
        let length = self.socket.read(&mut self.encrypted)?;
        let mut done = 0;
        while done < length {
            match self.connection.read_tls(&mut &self.encrypted[done..length])? {
                0 => return Err(Error::Closed),
                taken => done += taken,
            }
            self.decrypt(&mut sink)?;
        }
        if length == self.encrypted.len() {
            self.encrypted.resize(LARGE_BUFFER, 0);
        }
        if length == 0 { Err(Error::Closed) } else { Ok(()) }
    }

    /// Gives `sink` what has come already, as the first message may with the end of the handshake.
    pub fn decrypt(&mut self, mut sink: impl FnMut(&[u8])) -> io::Result<()> {
        let state = self.connection.process_new_packets().map_err(io::Error::other)?;
        self.is_closed = state.peer_has_closed();
        let mut reader = self.connection.reader();
        while let Ok(plain @ [_, ..]) = reader.fill_buf() {
            let length = plain.len();
            sink(plain);
            reader.consume(length);
        }
        Ok(())
    }
}

impl Drop for Tls {
    fn drop(&mut self) {
        self.hang_up();
    }
}
