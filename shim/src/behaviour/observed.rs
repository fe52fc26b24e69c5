//! All that has been observed of the federate's behaviour.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32};

use parking_lot::Mutex;

use crate::system::sockets::Endpoint;
use crate::system::start;

/// Further addresses go unnoted; the federate has its warning by then.
const MOST_CONTACTS: usize = 32;

/// It travels with an image, because it describes the federate and not the host.
pub struct Observed {
    /// Of fixed size, since a signal handler may add to it.
    pub contacts: Mutex<[Option<Contact>; MOST_CONTACTS]>,
    /// Names the loopback of the federate's home.
    pub home_network: Mutex<Option<String>>,
    /// Whether it paces itself by the time since its start.
    pub keeps_schedule: AtomicBool,
    /// In nanoseconds, among the sleeps that it has timed by the clock.
    pub longest_sleep: AtomicI64,
    /// In a guest that was restored from a save: for how many more steps a long sleep is suspect.
    pub steps_to_check: AtomicU32,
}

pub static OBSERVED: Observed = Observed {
    contacts: Mutex::new([None; _]),
    home_network: Mutex::new(None),
    keeps_schedule: AtomicBool::new(false),
    longest_sleep: AtomicI64::new(0),
    steps_to_check: AtomicU32::new(0),
};

/// An address that a thread has used.
#[derive(Clone, Copy)]
pub struct Contact {
    pub side: Side,
    pub endpoint: Endpoint,
    pub thread: i32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// It connects or sends to a local address.
    Client,
    /// It has bound a socket to an address that others can know.
    Server,
}

/// Only a federate that may move is observed.
#[inline]
pub fn is_watching() -> bool {
    start::is_known_movable()
}
