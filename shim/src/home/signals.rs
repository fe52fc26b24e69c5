//! Catches the signals that are meant for the federate.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use paceline_agent::signals::PASSED_ON;

use crate::system::process;

static WAKEUPS: OnceLock<Wakeups> = OnceLock::new();

/// A bit for each signal that has come.
static PENDING: AtomicU64 = AtomicU64::new(0);
static HELD: AtomicBool = AtomicBool::new(false);

/// Whether a hold can still lapse, and whether it has.
static LIMIT: AtomicU8 = AtomicU8::new(UNLIMITED);
const UNLIMITED: u8 = 0;
const LIMITED: u8 = 1;
const LAPSED: u8 = 2;

/// The signals that ask a process to end, and how long a save may keep one of them waiting.
const ENDING: u64 = 1 << libc::SIGHUP | 1 << libc::SIGINT | 1 << libc::SIGQUIT | 1 << libc::SIGTERM;
const LONGEST_WAIT: Duration = Duration::from_secs(5);
const LOOK: Duration = Duration::from_millis(100);

/// A pipe that wakes the console, for a signal or for another reason.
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

extern "C" fn note(signal: i32) {
    PENDING.fetch_or(1 << signal, Ordering::SeqCst);
    wake();
}

pub fn wake() {
    if let Some(wakeups) = WAKEUPS.get() {
        // SAFETY: `write` may be called from a handler, which must leave `errno` as it was.
        unsafe {
            let errno: i32 = *libc::__errno_location();
            libc::write(wakeups.writer.as_raw_fd(), c"".as_ptr().cast(), 1);
            *libc::__errno_location() = errno;
        }
    }
}

/// Keeps signals back from a save until the end of the move. A handler that ran in between would
/// act on a copy of the federate that is about to be left behind.
pub struct Hold {
    /// The federate's own handlers, if it is in this process.
    before: Vec<(i32, libc::sigaction)>,
    watchdog: Option<JoinHandle<()>>,
}

impl Hold {
    pub fn begin() -> Self {
        HELD.store(true, Ordering::SeqCst);
        let ours = note as extern "C" fn(i32) as usize;
        // SAFETY: `note` is safe in a handler, and zero is a valid `sigaction`.
        let divert = |signal: i32| unsafe {
            let (mut action, mut before): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (ours, libc::SA_RESTART);
            libc::sigaction(signal, std::ptr::null(), &mut before);
            let diverts: bool = ![libc::SIG_IGN, ours].contains(&before.sa_sigaction);
            (diverts && libc::sigaction(signal, &action, std::ptr::null_mut()) == 0)
                .then_some((signal, before))
        };
        Self {
            before: Wakeups::get()
                .map(|_| PASSED_ON.into_iter().filter_map(divert).collect())
                .unwrap_or_default(),
            watchdog: None,
        }
    }

    /// For a hold during which the federate's own code runs, and may hang. It lapses when a signal
    /// to end has waited too long.
    pub fn limited(mut self) -> Self {
        LIMIT.store(LIMITED, Ordering::SeqCst);
        let before: Vec<(i32, libc::sigaction)> = self.before.clone();
        let watch = move || {
            let mut clear_at = Instant::now();
            while LIMIT.load(Ordering::SeqCst) == LIMITED {
                if PENDING.load(Ordering::SeqCst) & ENDING == 0 {
                    clear_at = Instant::now();
                } else if clear_at.elapsed() > LONGEST_WAIT && end_limit(LAPSED) {
                    return give_back(&before);
                }
                std::thread::park_timeout(LOOK);
            }
        };
        self.watchdog = process::spawn("signals", watch).ok();
        self
    }

    /// Says whether the hold had lapsed.
    fn stop_watchdog(&mut self) -> bool {
        let lapsed: bool = LIMIT.swap(UNLIMITED, Ordering::SeqCst) == LAPSED;
        if let Some(watchdog) = self.watchdog.take() {
            watchdog.thread().unpark();
            let _ = watchdog.join();
        }
        lapsed
    }

    /// The move is committed: signals are for the new guest, whose console calls [`release`].
    pub fn keep(mut self) {
        self.stop_watchdog();
        std::mem::forget(self);
        // SAFETY: zero is an empty set. The guest has timers of its own.
        unsafe {
            let mut passed: libc::sigset_t = std::mem::zeroed();
            PASSED_ON.iter().for_each(|signal| _ = libc::sigaddset(&mut passed, *signal));
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &passed, std::ptr::null_mut());
            for timer in [libc::SIGALRM, libc::SIGVTALRM, libc::SIGPROF] {
                libc::signal(timer, libc::SIG_IGN);
            }
        }
    }
}

impl Drop for Hold {
    /// The move is off: the federate gets its signals after all.
    fn drop(&mut self) {
        if !self.stop_watchdog() {
            give_back(&self.before);
        }
    }
}

fn give_back(handlers: &[(i32, libc::sigaction)]) {
    for (signal, action) in handlers {
        // SAFETY: these are the handlers that it had.
        unsafe { libc::sigaction(*signal, action, std::ptr::null_mut()) };
    }
    release();
    if !handlers.is_empty() {
        // SAFETY: it is sent to this process.
        take().for_each(|signal| _ = unsafe { libc::kill(libc::getpid(), signal) });
    }
}

/// Says whether there was still a limit to end.
fn end_limit(outcome: u8) -> bool {
    LIMIT.compare_exchange(LIMITED, outcome, Ordering::SeqCst, Ordering::SeqCst).is_ok()
}

/// Fails once a hold has lapsed: the signal has reached a copy that must then stay the federate.
pub fn check() -> Result<(), String> {
    match LIMIT.load(Ordering::SeqCst) {
        LAPSED => Err(format!(
            "it was told to end, and its save and restore were not over {} s later",
            LONGEST_WAIT.as_secs()
        )),
        _ => Ok(()),
    }
}

/// Just before the commit. If this succeeds, the hold will not lapse.
pub fn hold_to_the_end() -> Result<(), String> {
    end_limit(UNLIMITED);
    check()
}

pub fn release() {
    HELD.store(false, Ordering::SeqCst);
    wake();
}

/// The signals that have come, unless they are being held.
pub fn take() -> impl Iterator<Item = i32> {
    let pending: u64 =
        if HELD.load(Ordering::SeqCst) { 0 } else { PENDING.swap(0, Ordering::SeqCst) };
    PASSED_ON.into_iter().filter(move |signal| pending & 1 << signal != 0)
}

/// Whether a descriptor is the shim's own, for signals.
pub fn is_wakeup(descriptor: RawFd) -> bool {
    WAKEUPS
        .get()
        .is_some_and(|it| [it.reader.as_raw_fd(), it.writer.as_raw_fd()].contains(&descriptor))
}

/// In an image's copy. The home passes on the signals that it was holding.
///
/// # Safety
/// No signal handler and no other thread may be running.
pub unsafe fn forget_signals() {
    PENDING.store(0, Ordering::SeqCst);
    // SAFETY: the caller's promise.
    unsafe { process::forget(&WAKEUPS) }
}
