//! Keeps signals back from the start of a pause until the end of the move. A handler that ran in
//! between would act on a copy of the federate that is about to be left behind.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use paceline_link::failure::{Failure, Kind};

use crate::system::handlers::{self, Diverted};
use crate::system::{process, state};

/// The signals that ask a process to end, and how long a save may keep one of them waiting.
const ENDING: [i32; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];
const LONGEST_WAIT: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Whether a hold can still expire, and whether it has.
#[derive(Default)]
pub struct Expiry(AtomicU8);

impl Expiry {
    const DISARMED: u8 = 0;
    const ARMED: u8 = 1;
    const EXPIRED: u8 = 2;

    /// Fails once the hold has expired: the signal has reached a copy that must then stay the federate.
    pub fn check(&self) -> Result<(), Failure> {
        if self.0.load(SeqCst) != Self::EXPIRED {
            return Ok(());
        }
        Err(Kind::Interrupted.transient(format!(
            "it was told to end, and its save and restore were not over {} s later",
            LONGEST_WAIT.as_secs()
        )))
    }

    /// If this succeeds, the hold will not expire.
    pub fn disarm(&self) -> Result<(), Failure> {
        self.end(Self::DISARMED);
        self.check()
    }

    /// Says whether it was still armed.
    fn end(&self, outcome: u8) -> bool {
        self.0.compare_exchange(Self::ARMED, outcome, SeqCst, SeqCst).is_ok()
    }
}

/// Dropping it gives the federate its signals after all.
pub struct Hold {
    /// `None` after the commit.
    diverted: Option<Diverted>,
    watchdog: Option<(JoinHandle<()>, Arc<Expiry>)>,
}

impl Hold {
    pub fn begin() -> Self {
        let signals = &state::get().signals;
        signals.hold();
        let diverted = signals.wakeups().map(|_| Diverted::begin()).unwrap_or_default();
        Self { diverted: Some(diverted), watchdog: None }
    }

    /// For a hold during which the federate's own code runs, and may hang. It expires when a signal
    /// to end has waited too long.
    pub fn expiring(mut self, expiry: &Arc<Expiry>) -> Self {
        expiry.0.store(Expiry::ARMED, SeqCst);
        let diverted = self.diverted.clone().unwrap_or_default();
        let watched = Arc::clone(expiry);
        let watch = move || {
            let mut clear_at = Instant::now();
            while watched.0.load(SeqCst) == Expiry::ARMED {
                if !ENDING.iter().any(|signal| state::get().signals.is_pending(*signal)) {
                    clear_at = Instant::now();
                } else if clear_at.elapsed() > LONGEST_WAIT && watched.end(Expiry::EXPIRED) {
                    return diverted.undo();
                }
                std::thread::park_timeout(POLL_INTERVAL);
            }
        };
        self.watchdog =
            process::spawn("signals", watch).ok().map(|thread| (thread, Arc::clone(expiry)));
        self
    }

    /// The move is committed: signals are for the new guest, whose console releases them.
    pub fn hand_over(mut self) {
        self.diverted = None;
        drop(self);
        handlers::receive_for_guest();
    }

    /// Says whether the hold had expired.
    fn stop_watchdog(&mut self) -> bool {
        let Some((thread, expiry)) = self.watchdog.take() else { return false };
        let expired = expiry.disarm().is_err();
        thread.thread().unpark();
        let _ = thread.join();
        expired
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        if !self.stop_watchdog()
            && let Some(diverted) = &self.diverted
        {
            diverted.undo();
        }
    }
}
