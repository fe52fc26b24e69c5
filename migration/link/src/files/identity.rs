//! Which file this is, and whether it has changed.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// Tells a file from all others that its host has at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Inode {
    /// Its file system.
    pub device: u64,
    /// Its number there.
    pub number: u64,
}

impl Inode {
    /// That of a file.
    pub fn of(found: &Metadata) -> Self {
        Self { device: found.dev(), number: found.ino() }
    }
}

/// What changes when a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    /// In bytes.
    pub length: u64,
    /// When its content last changed, in seconds and nanoseconds.
    pub modified: (i64, i64),
    /// When anything about it last changed.
    changed: (i64, i64),
}

impl Stamp {
    /// That of a file as it is now.
    pub fn of(found: &Metadata) -> Self {
        Self {
            length: found.len(),
            modified: (found.mtime(), found.mtime_nsec()),
            changed: (found.ctime(), found.ctime_nsec()),
        }
    }

    /// Whether the length and the time of the content are the same.
    pub fn has_content_of(&self, other: &Self) -> bool {
        (self.length, self.modified) == (other.length, other.modified)
    }

    /// When its content last changed.
    pub fn time(&self) -> SystemTime {
        time(self.modified)
    }

    /// Whether the next change is sure to show. File systems keep time coarsely.
    pub fn is_stable(&self) -> bool {
        time(self.changed).elapsed().is_ok_and(|age| age > Duration::from_secs(2))
    }
}

fn time((seconds, nanos): (i64, i64)) -> SystemTime {
    let since = Duration::new(seconds.clamp(0, u32::MAX.into()) as u64, nanos as u32);
    SystemTime::UNIX_EPOCH + since
}
