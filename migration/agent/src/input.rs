//! The home's standard input, on its way to a guest.
//!
//! A guest is sent a copy of the next bytes, and they are taken only once it has read them. What it
//! never reads is left for the next program, such as the shell loop that started it.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, IsTerminal, Read};

use paceline_link::console::INPUT_CHUNK;
use paceline_link::files::read_at;
use rustix::fs::{FileType, SeekFrom, fstat, seek, tell};
use rustix::net::{RecvFlags, recv};
use rustix::pipe::{SpliceFlags, tee};
use rustix::stdio::stdin;

use crate::signals::is_background_job;

/// Reads standard input for one guest.
pub struct Input {
    is_original: fn() -> bool,
    say: fn(fmt::Arguments),
    /// Bytes that have left standard input already, and come first.
    taken: VecDeque<u8>,
    /// The chunk that the guest has not finished.
    sent: Vec<u8>,
    /// Whether that is still in standard input.
    is_peeked: bool,
    /// How many bytes this guest has read before it.
    read: u64,
    has_ended: bool,
}

impl Input {
    /// `is_original` tells whether descriptor 0 is still what the process was started with, and `say`
    /// shows the user a line.
    pub fn new(is_original: fn() -> bool, say: fn(fmt::Arguments)) -> Self {
        Self {
            is_original,
            say,
            taken: VecDeque::new(),
            sent: Vec::new(),
            is_peeked: false,
            read: 0,
            has_ended: false,
        }
    }

    /// Begins with bytes that an earlier copy of the federate has taken and not used.
    pub fn begin_with(&mut self, taken: impl IntoIterator<Item = u8>) {
        self.taken = taken.into_iter().collect();
    }

    /// Whether to wait for standard input.
    pub fn is_wanted(&self) -> bool {
        self.sent.is_empty()
            && self.taken.is_empty()
            && !self.has_ended
            && (self.is_original)()
            && !(stdin().is_terminal() && is_background_job())
    }

    /// The next chunk for the guest, if one is due. An empty one is the end.
    pub fn next_chunk(&mut self, is_readable: bool) -> Option<&[u8]> {
        if !self.sent.is_empty() || self.has_ended {
            return None;
        } else if !self.taken.is_empty() {
            self.sent = self.taken.drain(..self.taken.len().min(INPUT_CHUNK)).collect();
            self.is_peeked = false;
            return Some(&self.sent);
        } else if !is_readable {
            return None;
        }
        let peeked = peek(INPUT_CHUNK);
        self.is_peeked = peeked.is_some();
        match peeked.unwrap_or_else(|| take(INPUT_CHUNK)) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return None,
            chunk => self.sent = chunk.unwrap_or_default(),
        }
        self.has_ended = self.sent.is_empty();
        Some(&self.sent)
    }

    /// The guest has read all that it was sent.
    pub fn acknowledge(&mut self) {
        self.finish_chunk(self.sent.len());
    }

    /// The guest has ended, having read so many bytes in all. Gives those that must go to the next.
    pub fn finish(&mut self, read: u64) -> Vec<u8> {
        self.finish_chunk((read.saturating_sub(self.read) as usize).min(self.sent.len()));
        self.taken.drain(..).collect()
    }

    fn finish_chunk(&mut self, read: usize) {
        let sent = std::mem::take(&mut self.sent);
        let (used, unused) = sent.split_at(read);
        self.read += read as u64;
        if !self.is_peeked {
            unused.iter().rev().for_each(|byte| self.taken.push_front(*byte));
        } else if read > 0 && !consume(used) {
            (self.say)(format_args!(
                "another program reads the federate's standard input too, and both have got the same \
                 {read} bytes; give each an input of its own"
            ));
        }
    }

    /// At the federate's end: gives back bytes that it has not used, as far as that can be done. Its C
    /// library had read `ahead` more, which it too would have given back to a file.
    pub fn give_back(&self, unused: usize, ahead: u64) {
        if unused as u64 + ahead == 0 || !(self.is_original)() {
            return;
        } else if unused > 0 && stdin().is_terminal() {
            (self.say)(format_args!(
                "the federate did not read the last {unused} bytes that were typed, and they are lost"
            ));
        }
        let _ = seek(stdin(), SeekFrom::Current(-(unused as i64) - ahead as i64));
    }
}

/// The next bytes, which stay where they are. `None` for a terminal or another device.
fn peek(most: usize) -> Option<io::Result<Vec<u8>>> {
    match FileType::from_raw_mode(fstat(stdin()).ok()?.st_mode) {
        FileType::RegularFile => Some(peek_file(most)),
        FileType::Fifo => Some(peek_pipe(most)),
        FileType::Socket => Some(peek_socket(most)),
        _ => None,
    }
}

fn peek_file(most: usize) -> io::Result<Vec<u8>> {
    read_at(stdin(), tell(stdin())?, most as u64)
}

fn peek_pipe(most: usize) -> io::Result<Vec<u8>> {
    let (mut reader, writer) = io::pipe()?;
    let mut bytes = vec![0; tee(stdin(), &writer, most, SpliceFlags::NONBLOCK)?];
    reader.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn peek_socket(most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; most];
    let (length, _) = recv(stdin(), &mut bytes[..], RecvFlags::PEEK | RecvFlags::DONTWAIT)?;
    bytes.truncate(length);
    Ok(bytes)
}

fn take(most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; most];
    let length = rustix::io::read(stdin(), &mut bytes[..])?;
    bytes.truncate(length);
    Ok(bytes)
}

/// Takes bytes that have been peeked at, and says whether they were still there.
fn consume(expected: &[u8]) -> bool {
    matches!(peek(expected.len()), Some(Ok(found)) if found == expected)
        && take(expected.len()).is_ok()
}
