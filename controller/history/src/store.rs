//! A folder of numbered segments, to which records are only appended.
//!
//! A record is a frame followed by the CRC-32 of that frame, little-endian. A reader that meets
//! damage looks for the next frame, so a torn record loses only itself.

use std::collections::VecDeque;
use std::fs::{DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use paceline_wire::{Error, Format};

use crate::Record;

const FORMAT: Format = Format { name: "history", tag: *b"PLHS", version: 1 };
const EXTENSION: &str = "history";

/// The limit is kept by removing the oldest of about this many segments.
const SEGMENTS: u64 = 16;

/// A reader holds one segment in memory.
const LARGEST_SEGMENT: u64 = 16 << 20;

/// Appends to a history.
pub struct Store {
    folder: PathBuf,
    limit: u64,
    /// The number and the size of each segment, the oldest first.
    segments: VecDeque<(u64, u64)>,
    /// The last one, once this store has written to it.
    open: Option<File>,
}

fn path(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number:08}.{EXTENSION}"))
}

fn segments(folder: &Path) -> io::Result<VecDeque<(u64, u64)>> {
    let segment = |entry: std::fs::DirEntry| {
        let number: u64 = entry.path().file_stem()?.to_str()?.parse().ok()?;
        (entry.path() == path(folder, number)).then_some((number, entry.metadata().ok()?.len()))
    };
    let mut found: Vec<(u64, u64)> = folder.read_dir()?.flatten().filter_map(segment).collect();
    found.sort_unstable();
    Ok(found.into())
}

impl Store {
    /// The folder of the history inside a controller's runtime folder.
    pub const FOLDER: &str = "history";

    /// Opens the history in `folder`, or starts one. It will take up at most `limit` bytes.
    pub fn open(folder: &Path, limit: u64) -> io::Result<Self> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        Ok(Self { folder: folder.to_owned(), limit, segments: segments(folder)?, open: None })
    }

    /// Adds a record, and drops the oldest ones if there is no room.
    pub fn append(&mut self, record: &Record) -> io::Result<()> {
        let mut bytes: Vec<u8> = FORMAT.encode(record).map_err(io::Error::other)?;
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let length: u64 = bytes.len() as u64;
        let (last, size): (u64, u64) = self.segments.back().copied().unwrap_or_default();
        if self.open.is_none() || size + length > LARGEST_SEGMENT.min(self.limit / SEGMENTS) {
            let mut options: OpenOptions = File::options();
            options.append(true).create_new(true).mode(0o600);
            self.open = Some(options.open(path(&self.folder, last + 1))?);
            self.segments.push_back((last + 1, 0));
        }
        self.segments.back_mut().into_iter().for_each(|(_, size)| *size += length);
        while self.segments.len() > 1
            && self.segments.iter().map(|(_, size)| size).sum::<u64>() > self.limit
            && let Some((oldest, _)) = self.segments.pop_front()
        {
            // A user may have removed it already.
            let _ = std::fs::remove_file(path(&self.folder, oldest));
        }
        self.open.iter_mut().try_for_each(|file| file.write_all(&bytes))
    }
}

/// The records of a history, the oldest first. Errors name the file.
pub struct Reader {
    files: VecDeque<PathBuf>,
    file: PathBuf,
    bytes: Vec<u8>,
    offset: usize,
    damaged: u64,
}

impl Reader {
    /// Whether `path` is something that [`Reader::open`] takes.
    pub fn recognises(path: &Path) -> bool {
        path.is_dir() || path.extension().is_some_and(|extension| extension == EXTENSION)
    }

    /// Opens a runtime folder, a history folder or one segment.
    pub fn open(place: &Path) -> io::Result<Self> {
        let inner: PathBuf = place.join(Store::FOLDER);
        let folder: &Path = if inner.is_dir() { &inner } else { place };
        let files: VecDeque<PathBuf> = match place.is_file() {
            true => [place.to_owned()].into(),
            false => segments(folder)
                .map_err(|error| named(place, error))?
                .into_iter()
                .map(|(number, _)| path(folder, number))
                .collect(),
        };
        if files.is_empty() {
            return Err(named(place, "no history is recorded there; a controller records one"));
        }
        Ok(Self { files, file: PathBuf::new(), bytes: Vec::new(), offset: 0, damaged: 0 })
    }

    /// How many bytes it has skipped so far because they were torn or damaged.
    pub fn damaged(&self) -> u64 {
        self.damaged
    }

    /// The next record of the segment in memory.
    fn record(&mut self) -> Option<io::Result<Record>> {
        while self.offset < self.bytes.len() {
            let Some(frame) = whole(&self.bytes[self.offset..]) else {
                (self.offset, self.damaged) = (self.offset + 1, self.damaged + 1);
                continue;
            };
            self.offset += frame.len() + 4;
            return Some(FORMAT.decode(frame).map_err(|error| match error {
                Error::Version { .. } => named(&self.file, "a later release of Paceline wrote it"),
                error => named(&self.file, error),
            }));
        }
        None
    }
}

/// The frame that `bytes` begins with, if its checksum follows it.
fn whole(bytes: &[u8]) -> Option<&[u8]> {
    let (frame, rest) = bytes.split_at_checked(FORMAT.frame_length(bytes)?)?;
    (*rest.first_chunk()? == crc32fast::hash(frame).to_le_bytes()).then_some(frame)
}

fn named(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("{}: {cause}", path.display()))
}

impl Iterator for Reader {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(record) = self.record() {
                return Some(record);
            }
            self.file = self.files.pop_front()?;
            (self.bytes, self.offset) = match std::fs::read(&self.file) {
                Ok(bytes) => (bytes, 0),
                // A running controller has just made room.
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(error) => return Some(Err(named(&self.file, error))),
            };
        }
    }
}
