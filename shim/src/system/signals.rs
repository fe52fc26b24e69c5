//! The signals that have come for a federate that is moving or has moved, until they are passed on.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use paceline_agent::signals::PASSED_ON;

pub struct Signals {
    /// A bit for each signal that has come.
    pending: AtomicU64,
    held: AtomicBool,
    wakeups: OnceLock<Wakeups>,
}

/// A pipe that wakes the console, for a signal or for another reason.
pub struct Wakeups {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Signals {
    pub const fn new() -> Self {
        Self { pending: AtomicU64::new(0), held: AtomicBool::new(false), wakeups: OnceLock::new() }
    }

    pub fn wakeups(&self) -> io::Result<&Wakeups> {
        if let Some(wakeups) = self.wakeups.get() {
            return Ok(wakeups);
        }
        let (reader, writer) = io::pipe()?;
        // A signal handler must never block on it.
        rustix::fs::fcntl_setfl(&writer, rustix::fs::OFlags::NONBLOCK)?;
        Ok(self.wakeups.get_or_init(|| Wakeups { reader, writer }))
    }

    /// Whether a descriptor is an end of that pipe.
    pub fn owns(&self, descriptor: RawFd) -> bool {
        let ends = self.wakeups.get().map(|it| [it.reader.as_raw_fd(), it.writer.as_raw_fd()]);
        ends.is_some_and(|ends| ends.contains(&descriptor))
    }

    /// A signal handler may call it.
    pub fn note(&self, signal: i32) {
        self.pending.fetch_or(1 << signal, SeqCst);
        self.wake();
    }

    /// A signal handler may call it: a raw system call leaves `errno` as it was.
    pub fn wake(&self) {
        if let Some(wakeups) = self.wakeups.get() {
            let _ = rustix::io::write(&wakeups.writer, &[0]);
        }
    }

    /// Keeps [`take`](Self::take) from giving any, until [`release`](Self::release).
    pub fn hold(&self) {
        self.held.store(true, SeqCst);
    }

    pub fn release(&self) {
        self.held.store(false, SeqCst);
        self.wake();
    }

    pub fn is_pending(&self, signal: i32) -> bool {
        self.pending.load(SeqCst) & 1 << signal != 0
    }

    /// The signals that have come, unless they are being held.
    pub fn take(&self) -> impl Iterator<Item = i32> + use<> {
        let pending = if self.held.load(SeqCst) { 0 } else { self.pending.swap(0, SeqCst) };
        PASSED_ON.into_iter().filter(move |signal| pending & 1 << signal != 0)
    }
}

impl Wakeups {
    /// Call it only when the pipe is readable.
    pub fn clear(&self) {
        let _ = (&self.reader).read(&mut [0; 64]);
    }
}

impl AsFd for Wakeups {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
