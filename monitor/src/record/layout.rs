//! The bytes of a record.

use std::sync::atomic::AtomicU64;

use serde::{Deserialize, Serialize};

use super::section::Section;
use crate::{Nanos, SimTime, Totals};

/// The format's name and, in the last two digits, its version.
pub(super) const STAMP: u64 = u64::from_le_bytes(*b"PLREC_01");

/// A text is its length and then its bytes, cut to fit.
const TEXT_WORDS: usize = 64;
const TEXTS: usize = 4;
const NUMBERS: usize = 4;
const IDENTITY_WORDS: usize = NUMBERS + TEXTS * TEXT_WORDS;
const TOTALS_WORDS: usize = 8;

#[repr(C)]
pub(super) struct Layout {
    pub(super) stamp: AtomicU64,
    pub(super) bell: AtomicU64,
    pub(super) totals: Section<TOTALS_WORDS>,
    pub(super) identity: Section<IDENTITY_WORDS>,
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
    /// How often it has moved.
    pub migrations: u64,
    /// Why it cannot move.
    pub obstacle: Option<String>,
}

impl Identity {
    pub(super) fn to_words(&self) -> [u64; IDENTITY_WORDS] {
        let mut words: [u64; IDENTITY_WORDS] = [0; IDENTITY_WORDS];
        let (numbers, slots) = words.split_at_mut(NUMBERS);
        numbers.copy_from_slice(&[
            self.pid.into(),
            self.joined.into(),
            self.guest.into(),
            self.migrations,
        ]);
        let [away, obstacle] =
            [&self.away, &self.obstacle].map(|text| text.as_deref().unwrap_or(""));
        let texts: [&[u8]; TEXTS] =
            [&self.name, &self.federation, away.as_bytes(), obstacle.as_bytes()];
        for (slot, text) in slots.chunks_mut(TEXT_WORDS).zip(texts) {
            slot[0] = text.len() as u64;
            for (word, bytes) in slot[1..].iter_mut().zip(text.chunks(8)) {
                *word = bytes.iter().rfold(0, |word, byte| word << 8 | u64::from(*byte));
            }
        }
        words
    }

    pub(super) fn from_words(words: &[u64; IDENTITY_WORDS]) -> Self {
        let [name, federation, away, obstacle]: [Vec<u8>; TEXTS] = std::array::from_fn(|index| {
            let slot: &[u64] = &words[NUMBERS + index * TEXT_WORDS..][..TEXT_WORDS];
            slot[1..].iter().flat_map(|word| word.to_le_bytes()).take(slot[0] as usize).collect()
        });
        let optional =
            |text: Vec<u8>| (!text.is_empty()).then(|| String::from_utf8_lossy(&text).into_owned());
        Self {
            pid: words[0] as u32,
            joined: words[1] != 0,
            guest: words[2] != 0,
            migrations: words[3],
            name,
            federation,
            away: optional(away),
            obstacle: optional(obstacle),
        }
    }
}

impl Totals {
    #[inline]
    pub(super) fn to_words(self) -> [u64; TOTALS_WORDS] {
        let Self { advance, cpu, wall, compute, wasted, rollbacks, time, awaited } = self;
        let optional = |time: Option<SimTime>| time.map_or(f64::NAN, |time| time.0).to_bits();
        [
            advance.0.to_bits(),
            cpu.0,
            wall.0,
            compute.0,
            wasted.0,
            rollbacks,
            optional(time),
            optional(awaited),
        ]
    }

    pub(super) fn from_words(words: [u64; TOTALS_WORDS]) -> Self {
        let [advance, cpu, wall, compute, wasted, rollbacks, time, awaited] = words;
        let optional =
            |word: u64| Some(SimTime(f64::from_bits(word))).filter(|time| !time.0.is_nan());
        Self {
            advance: SimTime(f64::from_bits(advance)),
            cpu: Nanos(cpu),
            wall: Nanos(wall),
            compute: Nanos(compute),
            wasted: Nanos(wasted),
            rollbacks,
            time: optional(time),
            awaited: optional(awaited),
        }
    }
}
