//! Appends records to a history, and keeps it within its size.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::event::Event;
use crate::failure::Failure;
use crate::record::{Record, Stored};
use crate::segment::{self, FORMAT};

/// The limit is kept by removing the oldest of about this many segments.
const SEGMENTS: u64 = 16;

/// Appends to a history.
pub struct Store {
    folder: PathBuf,
    limit: u64,
    /// The number and the size of each segment, the oldest first.
    segments: VecDeque<(u64, u64)>,
    /// The last one, once this store has written to it.
    open: Option<File>,
}

impl Store {
    /// The folder of the history inside a controller's runtime folder.
    pub const FOLDER: &str = "history";

    /// Opens the history in `folder`, or starts one. It will take up at most `limit` bytes.
    pub fn open(folder: &Path, limit: u64) -> io::Result<Self> {
        make(folder)?;
        Ok(Self { folder: folder.to_owned(), limit, segments: segment::list(folder)?, open: None })
    }

    /// Adds a record, and drops the oldest ones if there is no room.
    pub fn append(&mut self, record: &Record) -> io::Result<()> {
        self.write(&record.into())
    }

    /// Adds the event of a refused move, with how it failed.
    pub fn append_failed_move(&mut self, event: &Event, failure: Failure) -> io::Result<()> {
        self.write(&Stored::FailedMove(Cow::Borrowed(event), failure))
    }

    fn write(&mut self, stored: &Stored) -> io::Result<()> {
        let mut bytes: Vec<u8> = FORMAT.encode(stored).map_err(io::Error::other)?;
        bytes.extend(segment::checksum(&bytes));
        let length = bytes.len() as u64;
        let most: u64 = segment::LARGEST.min(self.limit);
        if length > most {
            let cause = format!("a record of {length} bytes is over the limit of {most}");
            return Err(io::Error::other(cause));
        }
        let (last, size): (u64, u64) = self.segments.back().copied().unwrap_or_default();
        // A user may clear the history while the controller runs.
        let removed = |file: &File| file.metadata().is_ok_and(|it| it.nlink() == 0);
        if self.open.as_ref().is_none_or(removed) || size + length > most.min(self.limit / SEGMENTS)
        {
            self.begin(last.saturating_add(1))?;
        }
        self.segments.back_mut().into_iter().for_each(|(_, size)| *size += length);
        while self.segments.len() > 1
            && self.segments.iter().map(|(_, size)| size).sum::<u64>() > self.limit
            && let Some((oldest, _)) = self.segments.pop_front()
        {
            // A user may have removed it already.
            let _ = std::fs::remove_file(segment::path(&self.folder, oldest));
        }
        self.open.iter_mut().try_for_each(|file| file.write_all(&bytes))
    }

    fn begin(&mut self, number: u64) -> io::Result<()> {
        make(&self.folder)?;
        let mut options = File::options();
        options.append(true).create_new(true).mode(0o600);
        self.open = Some(options.open(segment::path(&self.folder, number))?);
        self.segments.push_back((number, 0));
        Ok(())
    }
}

fn make(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)
}
