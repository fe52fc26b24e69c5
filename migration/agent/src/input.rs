//! The home's standard input, on its way to a guest.
//!
//! A guest is sent a copy of the next bytes, and they are taken only once it has read them. What it
//! never reads is left for the next program, such as the shell loop that started it.

use std::collections::VecDeque;
use std::fmt;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::FileTypeExt;

use paceline_link::console::INPUT_CHUNK;
use paceline_link::files::{checked, read_at};

/// Reads standard input for one guest.
pub struct Input {
    is_original: fn() -> bool,
    say: fn(fmt::Arguments),
    /// Bytes that have left standard input already, and come first.
    taken: VecDeque<u8>,
    /// The chunk that the guest has not finished.
    sent: Vec<u8>,
    /// Whether that is still in standard input.
    is_copy: bool,
    /// How many bytes this guest has read before it.
    read: u64,
    has_ended: bool,
}

fn stdin() -> ManuallyDrop<File> {
    // SAFETY: it is only borrowed, and not closed.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDIN_FILENO) })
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
            is_copy: false,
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
            && !is_in_background()
    }

    /// The next chunk for the guest, if one is due. An empty one is the end.
    pub fn next_chunk(&mut self, is_readable: bool) -> Option<&[u8]> {
        if !self.sent.is_empty() || self.has_ended {
            return None;
        } else if !self.taken.is_empty() {
            self.sent = self.taken.drain(..self.taken.len().min(INPUT_CHUNK)).collect();
            self.is_copy = false;
            return Some(&self.sent);
        } else if !is_readable {
            return None;
        }
        let copy = peek(INPUT_CHUNK);
        self.is_copy = copy.is_some();
        match copy.unwrap_or_else(|| take(INPUT_CHUNK)) {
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
        if !self.is_copy {
            unused.iter().rev().for_each(|byte| self.taken.push_front(*byte));
        } else if read > 0
            && !(peek(read).is_some_and(|it| it.is_ok_and(|it| it == used)) && take(read).is_ok())
        {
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
        let _ = stdin().seek_relative(-(unused as i64) - ahead as i64);
    }
}

/// The next bytes, which stay where they are. `None` for a terminal or another device.
fn peek(most: usize) -> Option<io::Result<Vec<u8>>> {
    let kind = stdin().metadata().ok()?.file_type();
    let through_a_pipe = || {
        let (mut copy, end) = io::pipe()?;
        // SAFETY: it takes no pointer.
        checked(unsafe {
            libc::tee(libc::STDIN_FILENO, end.as_raw_fd(), most, libc::SPLICE_F_NONBLOCK)
        })
        .and_then(|length| {
            let mut bytes = vec![0; length as usize];
            copy.read_exact(&mut bytes).map(|()| bytes)
        })
    };
    let from_a_socket = || {
        let mut bytes = vec![0u8; most];
        let flags = libc::MSG_PEEK | libc::MSG_DONTWAIT;
        // SAFETY: the buffer has this much room.
        let length =
            unsafe { libc::recv(libc::STDIN_FILENO, bytes.as_mut_ptr().cast(), most, flags) };
        bytes.truncate(checked(length)? as usize);
        Ok(bytes)
    };
    match () {
        () if kind.is_file() => {
            Some(stdin().stream_position().and_then(|at| read_at(&stdin(), at, most as u64)))
        }
        () if kind.is_fifo() => Some(through_a_pipe()),
        () if kind.is_socket() => Some(from_a_socket()),
        () => None,
    }
}

fn take(most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; most];
    let length = stdin().read(&mut bytes)?;
    bytes.truncate(length);
    Ok(bytes)
}

/// Whether standard input is a terminal that some other job has.
fn is_in_background() -> bool {
    // SAFETY: neither call changes anything.
    let in_background =
        || unsafe { ![-1, libc::getpgrp()].contains(&libc::tcgetpgrp(libc::STDIN_FILENO)) };
    stdin().is_terminal() && in_background()
}
