//! Catches the signals that are meant for the federate.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::OnceLock;

use paceline_link::signals::PASSED_ON;

static WAKEUPS: OnceLock<Wakeups> = OnceLock::new();

/// A pipe that carries a byte for each signal, and a zero to wake its reader for another reason.
pub struct Wakeups {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Wakeups {
    pub fn get() -> io::Result<&'static Self> {
        if let Some(wakeups) = WAKEUPS.get() {
            return Ok(wakeups);
        }
        let (reader, writer) = io::pipe()?;
        // SAFETY: the descriptor is ours. A signal handler must never block on it.
        unsafe { libc::fcntl(writer.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
        Ok(WAKEUPS.get_or_init(|| Self { reader, writer }))
    }

    /// The signals that have come. Call it only when the pipe is readable.
    pub fn drain(&self) -> Vec<i32> {
        let mut bytes: [u8; 64] = [0; 64];
        let length: usize = (&self.reader).read(&mut bytes).unwrap_or(0);
        bytes[..length].iter().filter(|byte| **byte != 0).map(|byte| i32::from(*byte)).collect()
    }
}

impl AsFd for Wakeups {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}

extern "C" fn note(signal: i32) {
    if let Some(wakeups) = WAKEUPS.get() {
        // SAFETY: `write` may be called from a handler, which must leave `errno` as it was.
        unsafe {
            let errno: i32 = *libc::__errno_location();
            libc::write(wakeups.writer.as_raw_fd(), [signal as u8].as_ptr().cast(), 1);
            *libc::__errno_location() = errno;
        }
    }
}

pub fn wake() {
    note(0);
}

/// From now on the handlers in this process belong to a copy that is no longer the federate.
pub fn pass_on() {
    // SAFETY: `note` is safe in a handler, and zero is a valid `sigaction` and an empty set.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) =
            (note as extern "C" fn(i32) as usize, libc::SA_RESTART);
        let mut passed: libc::sigset_t = std::mem::zeroed();
        for signal in PASSED_ON {
            let mut before: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut before);
            if before.sa_sigaction != libc::SIG_IGN {
                libc::sigaction(signal, &action, std::ptr::null_mut());
                libc::sigaddset(&mut passed, signal);
            }
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &passed, std::ptr::null_mut());
        // The guest has timers of its own.
        libc::signal(libc::SIGALRM, libc::SIG_IGN);
    }
}
