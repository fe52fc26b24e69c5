//! How often a federate calls its RTI, and how long that takes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use zerocopy::FromBytes;

use crate::Nanos;

/// More than any HLA has services.
const SERVICES: usize = 256;

/// One call in this many is timed, because reading the clock twice costs more than the rest of the
/// shim does.
const SAMPLING: u64 = 16;

/// Counters in a record. They take no lock, so two threads that count at once may miss one.
#[derive(FromBytes)]
#[repr(C)]
pub struct Traffic {
    callbacks: AtomicU64,
    steps: AtomicU64,
    in_calls: AtomicU64,
    polls: AtomicU64,
    polling: AtomicU64,
    calls: [AtomicU64; SERVICES],
}

/// A reading of those counters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    /// Calls that are not ticks.
    pub calls: u64,
    /// Ticks.
    pub polls: u64,
    /// Whether a tick is under way.
    pub polling: bool,
    /// Callbacks.
    pub callbacks: u64,
    /// Time advances that were granted.
    pub steps: u64,
    /// The wall time inside calls that are not ticks.
    pub in_calls: Nanos,
}

/// A flag that falls when this is dropped, so also when an exception passes.
struct Raised<'a>(&'a AtomicU64);

impl<'a> Raised<'a> {
    #[inline]
    fn new(flag: &'a AtomicU64) -> Self {
        flag.store(1, Relaxed);
        Self(flag)
    }
}

impl Drop for Raised<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(0, Relaxed);
    }
}

#[inline]
fn add(counter: &AtomicU64, amount: u64) -> u64 {
    let sum: u64 = counter.load(Relaxed).wrapping_add(amount);
    counter.store(sum, Relaxed);
    sum
}

impl Traffic {
    /// Makes a call of the service with this number.
    #[inline]
    pub fn call<T>(&self, service: usize, call: impl FnOnce() -> T) -> T {
        let timed: bool = add(&self.calls[service], 1).is_multiple_of(SAMPLING);
        let began: Option<Nanos> = timed.then(Nanos::now);
        let result: T = call();
        if let Some(began) = began {
            add(&self.in_calls, SAMPLING * (Nanos::now() - began).0);
        }
        result
    }

    /// Makes a call of a service that only waits for callbacks.
    #[inline]
    pub fn poll<T>(&self, service: usize, call: impl FnOnce() -> T) -> T {
        add(&self.calls[service], 1);
        add(&self.polls, 1);
        let _polling = Raised::new(&self.polling);
        call()
    }

    /// Counts a callback.
    #[inline]
    pub fn callback(&self, is_grant: bool) {
        add(&self.callbacks, 1);
        add(&self.steps, is_grant.into());
    }

    /// The calls so far, by the number of their service.
    pub fn by_service(&self) -> impl Iterator<Item = u64> {
        self.calls.iter().map(|count| count.load(Relaxed))
    }

    /// The sums so far.
    pub fn counts(&self) -> Counts {
        let [callbacks, steps, in_calls, polls]: [u64; 4] =
            [&self.callbacks, &self.steps, &self.in_calls, &self.polls].map(|it| it.load(Relaxed));
        let calls: u64 = self.by_service().sum::<u64>().saturating_sub(polls);
        Counts {
            calls,
            polls,
            polling: self.polling.load(Relaxed) != 0,
            callbacks,
            steps,
            in_calls: Nanos(in_calls),
        }
    }
}

impl Counts {
    /// The exchanges that these would take over a link: each call, each callback, and the tick that
    /// brings each grant.
    pub fn round_trips(&self) -> u64 {
        self.calls + self.callbacks + self.steps
    }
}

#[cfg(test)]
mod tests {
    use zerocopy::FromZeros;

    use super::*;

    #[test]
    fn a_tick_that_throws_is_no_longer_under_way() {
        let traffic = Traffic::new_zeroed();
        assert!(traffic.poll(0, || traffic.counts().polling));
        let throw = || std::panic::resume_unwind(Box::new(()));
        assert!(std::panic::catch_unwind(|| traffic.poll::<()>(0, throw)).is_err());
        assert!(!traffic.counts().polling);
    }
}
