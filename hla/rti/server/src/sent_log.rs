//! The messages that one federate can still retract.

use std::collections::{BTreeMap, BTreeSet};

use crate::Time;

/// Numbers a federate's timestamped messages, and keeps a note on those that it is given.
#[derive(Clone, Debug)]
pub(crate) struct SentLog<Note> {
    /// The last number used. It has 32 bits and wraps, as a narrow retraction handle does.
    pub serial: u32,
    notes: BTreeMap<u32, (Time, Note)>,
    by_time: BTreeSet<(Time, u32)>,
}

impl<Note> SentLog<Note> {
    pub fn starting_after(serial: u32) -> Self {
        Self { serial, notes: BTreeMap::new(), by_time: BTreeSet::new() }
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    pub fn insert(&mut self, serial: u32, timestamp: Time, note: Note) {
        self.remove(serial);
        self.notes.insert(serial, (timestamp, note));
        self.by_time.insert((timestamp, serial));
    }

    pub fn get(&self, serial: u32) -> Option<&(Time, Note)> {
        self.notes.get(&serial)
    }

    pub fn remove(&mut self, serial: u32) -> Option<Note> {
        let (timestamp, note) = self.notes.remove(&serial)?;
        self.by_time.remove(&(timestamp, serial));
        Some(note)
    }

    pub fn forget_before(&mut self, time: Time) {
        while let Some(&(_, serial)) = self.by_time.first().filter(|(first, _)| *first < time) {
            self.remove(serial);
        }
    }

    pub fn clear(&mut self) {
        *self = Self::starting_after(self.serial);
    }
}
