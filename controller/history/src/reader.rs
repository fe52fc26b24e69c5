//! Reads a history. After damage it looks for the next frame, so a torn record loses only itself.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use paceline_wire::Error;

use crate::record::{Entry, Record, Stored};
use crate::segment::{self, EXTENSION, FORMAT, LARGEST};
use crate::store::Store;
use crate::version_1;

/// Frames that fail their checksums may add up to so many times their segment. Without a limit, a
/// file of nothing but headers would take time that grows with the square of its length.
const OVERLAP: usize = 64;

/// The records of a history, the oldest first. Errors name the file.
pub struct Reader {
    files: VecDeque<PathBuf>,
    file: PathBuf,
    bytes: Vec<u8>,
    offset: usize,
    damaged: u64,
    /// How many more bytes of this segment may fail their checksums.
    damage_allowance: usize,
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
            false => segment::list(folder)
                .map_err(|error| named(place, error))?
                .into_iter()
                .map(|(number, _)| segment::path(folder, number))
                .collect(),
        };
        if files.is_empty() {
            return Err(named(place, "no history is recorded there; a controller records one"));
        }
        Ok(Self {
            files,
            file: PathBuf::new(),
            bytes: Vec::new(),
            offset: 0,
            damaged: 0,
            damage_allowance: 0,
        })
    }

    /// How many bytes it has skipped so far because they were torn or damaged.
    pub fn damaged(&self) -> u64 {
        self.damaged
    }

    /// The next record, as the iterator gives it, with all else that is stored about it.
    pub fn next_entry(&mut self) -> Option<io::Result<Entry>> {
        loop {
            if let Some(entry) = self.next_in_segment() {
                return Some(entry);
            }
            self.file = self.files.pop_front()?;
            // One that is missing was removed by a running controller, to make room.
            if let Err(error) = self.load()
                && error.kind() != io::ErrorKind::NotFound
            {
                return Some(Err(named(&self.file, error)));
            }
        }
    }

    fn load(&mut self) -> io::Result<()> {
        self.bytes.clear();
        self.offset = 0;
        File::open(&self.file)?.take(LARGEST + 1).read_to_end(&mut self.bytes)?;
        if self.bytes.len() as u64 > LARGEST {
            self.bytes.clear();
            let cause = format!("it is over a history segment's limit of {LARGEST} bytes");
            return Err(io::Error::other(cause));
        }
        self.damage_allowance = OVERLAP * self.bytes.len();
        Ok(())
    }

    /// The next record of the segment in memory.
    fn next_in_segment(&mut self) -> Option<io::Result<Entry>> {
        while self.offset < self.bytes.len() {
            let start: usize = self.offset;
            let fault = |cause: &dyn std::fmt::Display| {
                named(&self.file, format_args!("at byte {start}: {cause}"))
            };
            if let Some((frame, sum)) = framed(&self.bytes[start..]) {
                if segment::checksum(frame) == sum {
                    self.offset += frame.len() + sum.len();
                    return Some(decode(frame).map_err(|error| match error {
                        Error::Version { theirs, ours, .. } if theirs > ours => {
                            named(&self.file, "a later release of Paceline wrote it")
                        }
                        error => fault(&error),
                    }));
                }
                if frame.len() > self.damage_allowance {
                    self.offset = self.bytes.len();
                    return Some(Err(fault(&"it is too damaged to read; remove it to go on")));
                }
                self.damage_allowance -= frame.len();
            }
            self.offset += 1;
            self.damaged += 1;
        }
        None
    }
}

fn decode(frame: &[u8]) -> Result<Entry, Error> {
    match FORMAT.decode(frame) {
        Err(Error::Version { theirs: 1, .. }) => version_1::decode(frame).map(Entry::from),
        current => current.map(Stored::into_entry),
    }
}

/// The frame that `bytes` begins with, and the checksum that follows it.
fn framed(bytes: &[u8]) -> Option<(&[u8], [u8; 4])> {
    let (frame, rest): (&[u8], &[u8]) = bytes.split_at_checked(FORMAT.frame_length(bytes)?)?;
    Some((frame, *rest.first_chunk()?))
}

fn named(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("{}: {cause}", path.display()))
}

impl Iterator for Reader {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_entry()?.map(|entry| entry.record))
    }
}
