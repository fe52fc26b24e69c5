//! The bytes of a record.

use std::sync::atomic::AtomicU64;

use serde::{Deserialize, Serialize};
use zerocopy::native_endian::U64;
use zerocopy::{FromBytes, FromZeros, IntoBytes, transmute};

use super::section::Section;
use crate::mapped::Shared;
use crate::{Clean, Nanos, SimTime, TimeManagement, Totals, Traffic};

const IDENTITY_WORDS: usize = size_of::<StoredIdentity>() / 8;
const TOTALS_WORDS: usize = size_of::<StoredTotals>() / 8;
const NAME_WORDS: usize = size_of::<Name>() / 8;

#[derive(FromBytes)]
#[repr(C)]
pub(super) struct Layout {
    pub(super) bell: AtomicU64,
    pub(super) pace: [AtomicU64; 4],
    pub(super) totals: Section<TOTALS_WORDS>,
    pub(super) traffic: Traffic,
    pub(super) identity: Section<IDENTITY_WORDS>,
    pub(super) host: Section<NAME_WORDS>,
}

impl Shared for Layout {
    const STAMP: [u8; 8] = *b"PLREC_02";
}

/// The part of a record that seldom changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    /// The process that writes the record.
    pub pid: u32,
    /// The name that the federate joined with.
    pub name: Vec<u8>,
    /// The federation that it joined.
    pub federation: Vec<u8>,
    /// Whether it is still a member.
    pub joined: bool,
    /// Whether this process is a guest, which computes for a home.
    pub guest: bool,
    /// For a home, the host on which its guest computes.
    pub away: Option<String>,
    /// For a guest, the host of its home and its process there.
    pub home: Option<(String, u32)>,
    /// How often it has moved.
    pub migrations: u64,
    /// Why it cannot move.
    pub obstacle: Option<String>,
    /// Why a move may change what it does. It then moves only when a user asks for that.
    pub warning: Option<String>,
    /// Whether the obstacle is there for good, so that there is no need to ask again.
    pub rooted: bool,
    /// The carrier that it would move by.
    pub carrier: Option<String>,
    /// The bytes of memory that it has written to.
    pub memory: u64,
    /// For a home, what a round trip to its guest takes.
    pub round_trip: Option<Nanos>,
    /// The part that it takes in its federation's time.
    pub time_management: TimeManagement,
}

/// A text's length, and then its bytes, cut to fit.
#[derive(FromBytes, IntoBytes)]
#[repr(C)]
pub(super) struct Text<const ROOM: usize> {
    length: U64,
    bytes: [u8; ROOM],
}

pub(super) type Name = Text<504>;
type Reason = Text<2040>;

impl<const ROOM: usize> Text<ROOM> {
    pub(super) fn new(text: &[u8]) -> Self {
        let mut stored = Self::new_zeroed();
        stored.length.set(text.len() as u64);
        let kept = text.len().min(ROOM);
        stored.bytes[..kept].copy_from_slice(&text[..kept]);
        stored
    }

    /// `None` is stored as the empty text.
    fn from_optional(text: Option<&str>) -> Self {
        Self::new(text.unwrap_or_default().as_bytes())
    }

    fn text(&self) -> &[u8] {
        &self.bytes[..ROOM.min(self.length.get() as usize)]
    }

    pub(super) fn to_optional(&self) -> Option<String> {
        (!self.text().is_empty()).then(|| String::from_utf8_lossy(self.text()).into_owned())
    }
}

/// A time that is not known is stored as NaN.
#[inline]
fn store_time(time: Option<SimTime>) -> f64 {
    time.map_or(f64::NAN, |time| time.0)
}

fn load_time(stored: f64) -> Option<SimTime> {
    (!stored.is_nan()).then_some(SimTime(stored))
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct StoredIdentity {
    pid: u64,
    joined: u64,
    guest: u64,
    migrations: u64,
    rooted: u64,
    memory: u64,
    /// Zero if it is not known.
    round_trip: u64,
    /// This and the next are 0 if not known, 1 for no and 2 for yes.
    regulating: u64,
    constrained: u64,
    lookahead: f64,
    home_pid: u64,
    name: Name,
    federation: Name,
    home: Name,
    away: Name,
    carrier: Name,
    obstacle: Reason,
    warning: Reason,
}

impl Identity {
    pub(super) fn to_words(&self) -> [u64; IDENTITY_WORDS] {
        let TimeManagement { regulating, constrained, lookahead } = self.time_management;
        let flag = |flag: Option<bool>| flag.map_or(0, |on| 1 + u64::from(on));
        let (home, home_pid) = self.home.as_ref().map_or(("", 0), |(host, pid)| (host, *pid));
        transmute!(StoredIdentity {
            pid: self.pid.into(),
            joined: self.joined.into(),
            guest: self.guest.into(),
            migrations: self.migrations,
            rooted: self.rooted.into(),
            memory: self.memory,
            round_trip: self.round_trip.unwrap_or_default().0,
            regulating: flag(regulating),
            constrained: flag(constrained),
            lookahead: store_time(lookahead),
            home_pid: home_pid.into(),
            name: Text::new(&self.name),
            federation: Text::new(&self.federation),
            home: Text::new(home.as_bytes()),
            away: Text::from_optional(self.away.as_deref()),
            carrier: Text::from_optional(self.carrier.as_deref()),
            obstacle: Text::from_optional(self.obstacle.as_deref()),
            warning: Text::from_optional(self.warning.as_deref()),
        })
    }

    pub(super) fn from_words(words: [u64; IDENTITY_WORDS]) -> Self {
        let stored: StoredIdentity = transmute!(words);
        let flag = |word: u64| word.checked_sub(1).map(|on| on != 0);
        Self {
            pid: stored.pid as u32,
            name: stored.name.text().to_vec(),
            federation: stored.federation.text().to_vec(),
            joined: stored.joined != 0,
            guest: stored.guest != 0,
            away: stored.away.to_optional(),
            home: stored.home.to_optional().map(|host| (host, stored.home_pid as u32)),
            migrations: stored.migrations,
            obstacle: stored.obstacle.to_optional(),
            warning: stored.warning.to_optional(),
            rooted: stored.rooted != 0,
            carrier: stored.carrier.to_optional(),
            memory: stored.memory,
            round_trip: (stored.round_trip != 0).then_some(Nanos(stored.round_trip)),
            time_management: TimeManagement {
                regulating: flag(stored.regulating),
                constrained: flag(stored.constrained),
                lookahead: load_time(stored.lookahead),
            },
        }
    }
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct StoredClean {
    advance: f64,
    cpu: u64,
    wall: u64,
}

#[derive(FromBytes, IntoBytes)]
#[repr(C)]
struct StoredTotals {
    settled: StoredClean,
    fresh: StoredClean,
    lingered: u64,
    compute: u64,
    wasted: u64,
    rollbacks: u64,
    time: f64,
    awaited: f64,
}

impl Totals {
    #[inline]
    pub(super) fn to_words(self) -> [u64; TOTALS_WORDS] {
        let store = |sums: Clean| StoredClean {
            advance: sums.advance.0,
            cpu: sums.cpu.0,
            wall: sums.wall.0,
        };
        transmute!(StoredTotals {
            settled: store(self.settled),
            fresh: store(self.fresh),
            lingered: self.lingered.0,
            compute: self.compute.0,
            wasted: self.wasted.0,
            rollbacks: self.rollbacks,
            time: store_time(self.time),
            awaited: store_time(self.awaited),
        })
    }

    pub(super) fn from_words(words: [u64; TOTALS_WORDS]) -> Self {
        let stored: StoredTotals = transmute!(words);
        let load = |sums: StoredClean| Clean {
            advance: SimTime(sums.advance),
            cpu: Nanos(sums.cpu),
            wall: Nanos(sums.wall),
        };
        Self {
            settled: load(stored.settled),
            fresh: load(stored.fresh),
            lingered: Nanos(stored.lingered),
            compute: Nanos(stored.compute),
            wasted: Nanos(stored.wasted),
            rollbacks: stored.rollbacks,
            time: load_time(stored.time),
            awaited: load_time(stored.awaited),
        }
    }
}

/// How the controller wants the shim to pace its federate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pace {
    /// The monotonic time at which all this lapses, so that a dead controller holds nobody back.
    pub until: Nanos,
    /// Counts control intervals.
    pub interval: u64,
    /// Its seat on the [`Board`](crate::Board).
    pub seat: Option<usize>,
    /// The most cores that it may use.
    pub cap: Option<f64>,
}

/// Each word makes sense without the others, so they need no lock.
impl Pace {
    pub(super) fn to_words(self) -> [u64; 4] {
        [
            self.until.0,
            self.interval,
            self.seat.map_or(0, |seat| seat as u64 + 1),
            self.cap.map_or(0, f64::to_bits),
        ]
    }

    #[inline]
    pub(super) fn from_words([until, interval, seat, cap]: [u64; 4]) -> Self {
        Self {
            until: Nanos(until),
            interval,
            seat: (seat as usize).checked_sub(1),
            cap: (cap != 0).then(|| f64::from_bits(cap)),
        }
    }
}
