//! The part that this process plays for its federate.

use std::io;
use std::os::fd::{FromRawFd, OwnedFd, RawFd};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use paceline_link::calls::Entry;
use paceline_link::console::Bootstrap;
use paceline_link::{Acceptor, Channel};
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use super::home_link::HomeLink;
use super::process;
use super::stdio::FileId;

/// How long a guest waits for its home to call.
const TIMEOUT: Duration = Duration::from_secs(60);

pub enum Role {
    /// The user started it, and it is connected to the RTI.
    Home,
    /// A supervisor started it, to compute for a federate whose home is elsewhere.
    Guest(Guest),
}

pub struct Guest {
    /// Tells it from the children that it forks.
    pub pid: u32,
    /// A private folder, which its supervisor removes.
    pub scratch: PathBuf,
    /// Whether it has another loopback than its home.
    pub away: AtomicBool,
    /// The original's start-up, until the adapter takes it to repeat it.
    pub journal: Mutex<Option<Vec<Entry>>>,
    /// Boxed, so that its memory can be freed in a state that has been replaced.
    link: Mutex<Option<Box<HomeLink>>>,
    outputs: Mutex<Option<Outputs>>,
}

/// Until the commit, what a guest prints goes to pipes that its supervisor does not pass on.
struct Outputs {
    /// Those pipes, for standard output and standard error.
    discarded: [Option<FileId>; 2],
    /// The pipes that lead to the home.
    forwarded: [RawFd; 2],
}

impl Guest {
    pub fn new(bootstrap: &Bootstrap) -> Self {
        Self {
            pid: std::process::id(),
            scratch: bootstrap.scratch.clone().into(),
            away: AtomicBool::new(false),
            journal: Mutex::new(None),
            link: Mutex::new(None),
            outputs: Mutex::new(None),
        }
    }

    /// False in a child that the guest has forked.
    pub fn is_this_process(&self) -> bool {
        self.pid == std::process::id()
    }

    /// Takes over the descriptors that the supervisor gave, and waits for the home to call.
    ///
    /// # Safety
    /// Those descriptors must be open, and have no other owner.
    pub unsafe fn accept_home(&self, bootstrap: &Bootstrap) -> io::Result<()> {
        for output in bootstrap.outputs {
            // SAFETY: it takes no pointer.
            unsafe { libc::fcntl(output, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
        // SAFETY: the caller's promise.
        let acceptor = unsafe { Acceptor::inherit(OwnedFd::from_raw_fd(bootstrap.acceptor)) };
        *self.outputs.lock() = Some(Outputs {
            discarded: [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(FileId::of),
            forwarded: bootstrap.outputs,
        });
        let channel = Channel::accept(acceptor, &bootstrap.credentials, TIMEOUT)?;
        *self.link.lock() = Some(HomeLink::new(channel).into());
        Ok(())
    }

    pub fn link(&self) -> MappedMutexGuard<'_, HomeLink> {
        MutexGuard::map(self.link.lock(), |link| {
            link.as_deref_mut().expect("a guest runs the federate only once its home has called")
        })
    }

    /// In an image's copy, which does not have the connection.
    pub(super) fn abandon_link(&self) {
        if let Some(link) = self.link.lock().take() {
            link.abandon();
        }
    }

    /// Sends its output home from now on, on each descriptor that the federate has not redirected.
    pub fn forward_output(&self) {
        let Some(Outputs { discarded, forwarded }) = self.outputs.lock().take() else { return };
        for (descriptor, file) in process::descriptors() {
            if let Some(stream) = discarded.iter().position(|it| *it == Some(file)) {
                // SAFETY: it takes no pointer, and replaces one of the supervisor's pipes by another.
                unsafe { libc::dup2(forwarded[stream], descriptor) };
            }
        }
        for pipe in forwarded {
            // SAFETY: `accept_home` made it ours, and this was its only use.
            unsafe { libc::close(pipe) };
        }
    }
}
