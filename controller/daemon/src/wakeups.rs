//! What wakes a controller: a signal to stop, a new federate, and the clock.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

fn own(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: the callers have just been given it.
    (descriptor >= 0)
        .then(|| unsafe { File::from_raw_fd(descriptor) })
        .ok_or_else(io::Error::last_os_error)
}

/// Readable once SIGINT, SIGTERM or SIGHUP has come.
pub struct Stop(File);

impl Stop {
    /// Threads started later inherit the block.
    pub fn block_signals() -> io::Result<Self> {
        // SAFETY: zero is an empty set, and each call is given live pointers or null.
        unsafe {
            let mut set: libc::sigset_t = std::mem::zeroed();
            for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &mut action);
                // One that is ignored, as under `nohup`, stays so.
                if action.sa_sigaction != libc::SIG_IGN {
                    libc::sigaddset(&mut set, signal);
                }
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
            own(libc::signalfd(-1, &set, libc::SFD_CLOEXEC)).map(Self)
        }
    }

    /// Waits for one of them, and says which it is.
    pub fn take(&self) -> io::Result<i32> {
        let mut info: [u8; size_of::<libc::signalfd_siginfo>()] = [0; _];
        (&self.0).read_exact(&mut info)?;
        Ok(i32::from_ne_bytes([info[0], info[1], info[2], info[3]]))
    }
}

impl AsFd for Stop {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Readable when a file has been put into the folder of records.
pub struct Arrivals(File);

impl Arrivals {
    /// `None` if the user has no inotify instance left. The periodic scan then has to do.
    pub fn watch(folder: &Path) -> Option<Self> {
        let folder = CString::new(folder.as_os_str().as_bytes()).ok()?;
        // SAFETY: the path is terminated.
        unsafe {
            let descriptor: RawFd = libc::inotify_init1(libc::IN_CLOEXEC | libc::IN_NONBLOCK);
            own(descriptor)
                .ok()
                .filter(|_| {
                    libc::inotify_add_watch(descriptor, folder.as_ptr(), libc::IN_MOVED_TO) >= 0
                })
                .map(Self)
        }
    }

    /// Takes the events, and says whether a record is among them.
    pub fn has_record(&self) -> bool {
        let mut events: [u8; 4096] = [0; 4096];
        let length: usize = (&self.0).read(&mut events).unwrap_or(0);
        events[..length].windows(8).any(|text| text == b".record\0")
    }
}

impl AsFd for Arrivals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

pub struct Timer {
    period: Duration,
    next: Instant,
}

impl Timer {
    pub fn every(period: Duration) -> Self {
        Self { period, next: Instant::now() + period }
    }

    pub fn left(&self) -> Duration {
        self.next.saturating_duration_since(Instant::now())
    }

    /// Keeps its beat, so that timers with related periods share a wake-up, unless it is far behind.
    pub fn is_due(&mut self) -> bool {
        let due: bool = self.left().is_zero();
        if due {
            self.next = (self.next + self.period).max(Instant::now() + self.period / 2);
        }
        due
    }
}
