//! Puts the shim's signal handler in place of the federate's, and back.

use paceline_agent::signals::PASSED_ON;

use super::state;

/// The federate's own handlers. There are none if it computes in another process.
#[derive(Clone, Default)]
pub struct Diverted(Vec<(i32, libc::sigaction)>);

extern "C" fn note(signal: i32) {
    state::get().signals.note(signal);
}

impl Diverted {
    /// From now on, the signals that a guest should get are only noted. Ignored ones stay ignored.
    pub fn begin() -> Self {
        let ours = note as extern "C" fn(i32) as usize;
        // SAFETY: `note` is safe in a handler, and zero is a valid `sigaction`.
        let divert = |signal: i32| unsafe {
            let mut before: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut before);
            let action = libc::sigaction {
                sa_sigaction: ours,
                sa_flags: libc::SA_RESTART,
                ..std::mem::zeroed()
            };
            let diverts = ![libc::SIG_IGN, ours].contains(&before.sa_sigaction);
            (diverts && libc::sigaction(signal, &action, std::ptr::null_mut()) == 0)
                .then_some((signal, before))
        };
        Self(PASSED_ON.into_iter().filter_map(divert).collect())
    }

    /// The federate gets its handlers back, and the signals that have come meanwhile.
    pub fn undo(&self) {
        for (signal, action) in &self.0 {
            // SAFETY: these are the handlers that it had.
            unsafe { libc::sigaction(*signal, action, std::ptr::null_mut()) };
        }
        let signals = &state::get().signals;
        signals.release();
        if !self.0.is_empty() {
            for signal in signals.take() {
                // SAFETY: it takes no pointer.
                unsafe { libc::kill(libc::getpid(), signal) };
            }
        }
    }
}

/// In a home whose federate has left: takes the signals that the federate had blocked, and ignores
/// its timers, since the guest has its own.
pub fn receive_for_guest() {
    // SAFETY: zero is an empty set, and no handler is installed.
    unsafe {
        let mut passed: libc::sigset_t = std::mem::zeroed();
        for signal in PASSED_ON {
            libc::sigaddset(&mut passed, signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &passed, std::ptr::null_mut());
        for timer in [libc::SIGALRM, libc::SIGVTALRM, libc::SIGPROF] {
            libc::signal(timer, libc::SIG_IGN);
        }
    }
}
