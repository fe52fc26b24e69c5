//! The bytes of a record.

use std::sync::atomic::AtomicU64;

use serde::{Deserialize, Serialize};

use super::section::Section;
use crate::mapped::Shared;
use crate::{Clean, Nanos, SimTime, TimeManagement, Totals, Traffic};

pub(super) const NAME_WORDS: usize = 64;
const REASON_WORDS: usize = 256;
/// The room for each text, which is its length and then its bytes, cut to fit.
const TEXT_WORDS: [usize; 7] =
    [NAME_WORDS, NAME_WORDS, NAME_WORDS, NAME_WORDS, NAME_WORDS, REASON_WORDS, REASON_WORDS];
const NUMBERS: usize = 11;
const IDENTITY_WORDS: usize = NUMBERS + 5 * NAME_WORDS + 2 * REASON_WORDS;
const TOTALS_WORDS: usize = 12;

#[repr(C)]
pub(super) struct Layout {
    pub(super) bell: AtomicU64,
    pub(super) pace: [AtomicU64; 4],
    pub(super) totals: Section<TOTALS_WORDS>,
    pub(super) traffic: Traffic,
    pub(super) identity: Section<IDENTITY_WORDS>,
    pub(super) host: Section<NAME_WORDS>,
}

// SAFETY: it holds only atomics.
unsafe impl Shared for Layout {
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

pub(super) fn put_text(slot: &mut [u64], text: &[u8]) {
    slot[0] = text.len() as u64;
    for (word, bytes) in slot[1..].iter_mut().zip(text.chunks(8)) {
        *word = bytes.iter().rfold(0, |word, byte| word << 8 | u64::from(*byte));
    }
}

pub(super) fn text_in(slot: &[u64]) -> Vec<u8> {
    slot[1..].iter().flat_map(|word| word.to_le_bytes()).take(slot[0] as usize).collect()
}

pub(super) fn optional(text: Vec<u8>) -> Option<String> {
    (!text.is_empty()).then(|| String::from_utf8_lossy(&text).into_owned())
}

impl Identity {
    pub(super) fn to_words(&self) -> [u64; IDENTITY_WORDS] {
        let mut words: [u64; IDENTITY_WORDS] = [0; IDENTITY_WORDS];
        let (numbers, mut slots) = words.split_at_mut(NUMBERS);
        let TimeManagement { regulating, constrained, lookahead } = self.time_management;
        let flag = |flag: Option<bool>| flag.map_or(0, |on| 1 + u64::from(on));
        let (home, home_pid) = self.home.as_ref().map_or(("", 0), |(host, pid)| (host, *pid));
        numbers.copy_from_slice(&[
            self.pid.into(),
            self.joined.into(),
            self.guest.into(),
            self.migrations,
            self.rooted.into(),
            self.memory,
            self.round_trip.unwrap_or_default().0,
            flag(regulating),
            flag(constrained),
            lookahead.map_or(f64::NAN, |time| time.0).to_bits(),
            home_pid.into(),
        ]);
        let [away, carrier, obstacle, warning] =
            [&self.away, &self.carrier, &self.obstacle, &self.warning]
                .map(|text| text.as_deref().unwrap_or("").as_bytes());
        let texts =
            [&self.name[..], &self.federation, home.as_bytes(), away, carrier, obstacle, warning];
        for (size, text) in TEXT_WORDS.into_iter().zip(texts) {
            let (slot, rest) = slots.split_at_mut(size);
            put_text(slot, text);
            slots = rest;
        }
        words
    }

    pub(super) fn from_words(words: &[u64; IDENTITY_WORDS]) -> Self {
        let mut slots = &words[NUMBERS..];
        let [name, federation, home, away, carrier, obstacle, warning] = TEXT_WORDS.map(|size| {
            let (slot, rest) = slots.split_at(size);
            slots = rest;
            text_in(slot)
        });
        let flag = |word: u64| word.checked_sub(1).map(|on| on != 0);
        Self {
            pid: words[0] as u32,
            joined: words[1] != 0,
            guest: words[2] != 0,
            migrations: words[3],
            name,
            federation,
            away: optional(away),
            home: optional(home).map(|host| (host, words[10] as u32)),
            obstacle: optional(obstacle),
            warning: optional(warning),
            rooted: words[4] != 0,
            carrier: optional(carrier),
            memory: words[5],
            round_trip: (words[6] != 0).then_some(Nanos(words[6])),
            time_management: TimeManagement {
                regulating: flag(words[7]),
                constrained: flag(words[8]),
                lookahead: Some(SimTime(f64::from_bits(words[9]))).filter(|time| !time.0.is_nan()),
            },
        }
    }
}

impl Totals {
    #[inline]
    pub(super) fn to_words(self) -> [u64; TOTALS_WORDS] {
        let Self { settled, fresh, lingered, compute, wasted, rollbacks, time, awaited } = self;
        let [[a, b, c], [d, e, f]] =
            [settled, fresh].map(|sums| [sums.advance.0.to_bits(), sums.cpu.0, sums.wall.0]);
        let [time, awaited] =
            [time, awaited].map(|time| time.map_or(f64::NAN, |time| time.0).to_bits());
        [a, b, c, d, e, f, lingered.0, compute.0, wasted.0, rollbacks, time, awaited]
    }

    pub(super) fn from_words(words: [u64; TOTALS_WORDS]) -> Self {
        let [a, b, c, d, e, f, lingered, compute, wasted, rollbacks, time, awaited] = words;
        let sums = |advance: u64, cpu: u64, wall: u64| Clean {
            advance: SimTime(f64::from_bits(advance)),
            cpu: Nanos(cpu),
            wall: Nanos(wall),
        };
        let optional =
            |word: u64| Some(SimTime(f64::from_bits(word))).filter(|time| !time.0.is_nan());
        Self {
            settled: sums(a, b, c),
            fresh: sums(d, e, f),
            lingered: Nanos(lingered),
            compute: Nanos(compute),
            wasted: Nanos(wasted),
            rollbacks,
            time: optional(time),
            awaited: optional(awaited),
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
