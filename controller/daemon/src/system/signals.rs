//! Signals, for a controller and for the commands that start other processes.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::ptr;

use paceline_agent::signals::PASSED_ON;

/// Readable once SIGINT, SIGTERM or SIGHUP has come.
pub struct StopSignals(File);

impl StopSignals {
    /// Threads started later inherit the block. A signal that is ignored, as under `nohup`, stays so.
    pub fn block() -> io::Result<Self> {
        let wanted = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
        let set = set_of(wanted.into_iter().filter(|signal| !is_ignored(*signal)));
        change_mask(libc::SIG_BLOCK, &set);
        // SAFETY: the set is live.
        match unsafe { libc::signalfd(-1, &set, libc::SFD_CLOEXEC) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: the descriptor is new, so nothing else owns it.
            descriptor => Ok(Self(unsafe { File::from_raw_fd(descriptor) })),
        }
    }

    /// Waits for one of them, and says which it is.
    pub fn take(&self) -> io::Result<i32> {
        let mut info = [0; size_of::<libc::signalfd_siginfo>()];
        (&self.0).read_exact(&mut info)?;
        Ok(i32::from_ne_bytes([info[0], info[1], info[2], info[3]]))
    }
}

impl AsFd for StopSignals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Stops ignoring SIGCHLD. While it is ignored, a process cannot learn how its children end.
pub fn reset_sigchld() {
    // SAFETY: it installs no handler.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// Makes a read from the terminal fail while this process is in the background, and not stop it.
pub fn ignore_sigttin() {
    // SAFETY: it installs no handler.
    unsafe { libc::signal(libc::SIGTTIN, libc::SIG_IGN) };
}

/// Runs a command to its end, and passes on the signals that it would not get by itself. Those
/// stay blocked in this thread, which should be the only one.
pub fn run_forwarding(command: &mut Command) -> io::Result<ExitStatus> {
    let awaited = set_of(PASSED_ON.into_iter().chain([libc::SIGCHLD]));
    reset_sigchld();
    let before = change_mask(libc::SIG_BLOCK, &awaited);
    start_with_mask(command, before);
    let mut child = command.spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        // SAFETY: zero is a valid `siginfo_t`, and both pointers are live. The child has not been
        // waited for, so its id is still its own.
        unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            let signal = libc::sigwaitinfo(&awaited, &mut info);
            // What comes from the terminal has gone to the whole process group.
            if PASSED_ON.contains(&signal) && info.si_code != libc::SI_KERNEL {
                libc::kill(child.id() as i32, signal);
            }
        }
    }
}

/// Has a command start with no signal blocked.
pub fn unblock_for(command: &mut Command) {
    start_with_mask(command, set_of([]));
}

fn start_with_mask(command: &mut Command, mask: libc::sigset_t) {
    let set_mask = move || {
        change_mask(libc::SIG_SETMASK, &mask);
        Ok(())
    };
    // SAFETY: the closure neither allocates nor takes a lock.
    unsafe { command.pre_exec(set_mask) };
}

fn set_of(signals: impl IntoIterator<Item = i32>) -> libc::sigset_t {
    // SAFETY: zero is an empty set, and `sigaddset` checks the number.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        for signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        set
    }
}

/// Returns this thread's mask as it was.
fn change_mask(how: i32, set: &libc::sigset_t) -> libc::sigset_t {
    let mut before = set_of([]);
    // SAFETY: both sets are live.
    unsafe { libc::pthread_sigmask(how, set, &mut before) };
    before
}

fn is_ignored(signal: i32) -> bool {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}
