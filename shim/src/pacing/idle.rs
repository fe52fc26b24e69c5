//! Idle polling: a federate that only waits lets others have its CPU. It needs no controller.
//!
//! Yielding costs nothing when nobody else wants the CPU, but it only reaches threads of the same
//! scheduling group, and only for one time slice. Sleeping reaches all, and adds delay. So a
//! polling federate yields, and sleeps only while the kernel's own account shows that it has lately
//! been kept waiting for a CPU.

use std::time::Duration;

use paceline_link::settings;
use paceline_monitor::Nanos;

/// An answer that is already on its way takes about this long, and is worth waiting awake for.
const AWAKE: Duration = Duration::from_micros(100);

/// With a core for each federate, a wait for the CPU is the RTI's doing and soon over. A sleep would
/// idle the core, and the kernel may then wake this thread on another's.
const AWAKE_WITH_ROOM: Duration = Duration::from_millis(20);

/// The delay of a thread is looked at no more often than this.
const WINDOW: Nanos = Nanos::micros(4_000);

/// A thread that waits for a CPU for this part of its time has rivals.
const CROWDED: f64 = 0.2;

/// A sleeper has no rivals to see, so it has to stay awake again to know. The longer they have been
/// there, the less often it does.
const SHORTEST_TRUST: Nanos = Nanos::micros(20_000);
const LONGEST_TRUST: Nanos = Nanos::micros(1_000_000);

/// A rest is this part of the wait so far, so that the delay which it adds is in proportion.
const REST_PER_WAIT: u32 = 3;
const LONGEST_REST: Duration = Duration::from_millis(1);

pub struct Idler {
    on: bool,
    waiting_since: Option<Nanos>,
    /// The last look: when, and the delay then.
    looked: (Nanos, Nanos),
    crowded_until: Nanos,
    trust: Nanos,
}

impl Idler {
    pub fn new() -> Self {
        let on: bool = std::env::var_os(settings::IDLE).is_none_or(|setting| setting != "off");
        Self {
            on,
            waiting_since: None,
            looked: (Nanos::now(), delay()),
            crowded_until: Nanos(0),
            trust: SHORTEST_TRUST,
        }
    }

    pub fn is_on(&self) -> bool {
        self.on
    }

    #[inline]
    pub fn begin_wait(&mut self) {
        self.waiting_since = None;
    }

    /// After an empty tick. `room` says that the host is known to have a core for each federate.
    pub fn poll(&mut self, now: Nanos, room: bool) {
        let waited: Duration = (now - *self.waiting_since.get_or_insert(now)).into();
        self.give_way(now, if room { waited.saturating_sub(AWAKE_WITH_ROOM) } else { waited });
    }

    pub fn give_way(&mut self, now: Nanos, waited: Duration) {
        if !self.on {
            return;
        }
        if waited >= AWAKE && self.is_crowded(now) {
            std::thread::sleep((waited / REST_PER_WAIT).clamp(AWAKE, LONGEST_REST));
        } else {
            std::thread::yield_now();
        }
    }

    fn is_crowded(&mut self, now: Nanos) -> bool {
        if now - self.looked.0 >= WINDOW {
            let (then, before): (Nanos, Nanos) =
                std::mem::replace(&mut self.looked, (now, delay()));
            let was_awake: bool = then >= self.crowded_until;
            if self.looked.1 - before > (now - then).scaled(CROWDED) {
                self.crowded_until = now + self.trust;
                self.trust = LONGEST_TRUST.min(self.trust.scaled(2.0));
            } else if was_awake {
                self.trust = SHORTEST_TRUST;
            }
        }
        now < self.crowded_until
    }
}

/// How long this thread has been ready to run and kept waiting. Zero if the kernel does not say.
fn delay() -> Nanos {
    paceline_monitor::run_delay("/proc/thread-self/schedstat".as_ref()).unwrap_or_default()
}
