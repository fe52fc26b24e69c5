//! The stored form of a history: a folder of numbered segments, each a row of records.
//!
//! A record is a frame followed by the CRC-32 of that frame, little-endian.

use std::collections::VecDeque;
use std::fs::{DirEntry, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use paceline_wire::Format;

pub const FORMAT: Format = Format { name: "history", tag: *b"PLHS", version: 2 };
pub const EXTENSION: &str = "history";

/// The most bytes in a segment, and so in a record. A reader holds one segment in memory.
pub const LARGEST: u64 = 16 << 20;

pub fn checksum(frame: &[u8]) -> [u8; 4] {
    crc32fast::hash(frame).to_le_bytes()
}

pub fn path(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number:08}.{EXTENSION}"))
}

/// The number and the size of each segment, the oldest first.
pub fn list(folder: &Path) -> io::Result<VecDeque<(u64, u64)>> {
    let segment = |entry: DirEntry| {
        let file: PathBuf = entry.path();
        let number: u64 = file.file_stem()?.to_str()?.parse().ok()?;
        let facts: Metadata = file.metadata().ok()?;
        (file == path(folder, number) && facts.is_file()).then_some((number, facts.len()))
    };
    let mut found: Vec<(u64, u64)> = folder.read_dir()?.flatten().filter_map(segment).collect();
    found.sort_unstable();
    Ok(found.into())
}
