//! The format of an image, and the traits through which one is written and read.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::machine::Machine;
use crate::mapping::Mapping;

/// All of a stopped process but the content of its memory.
#[derive(Debug, Serialize, Deserialize)]
pub struct Layout {
    /// Where it ran.
    pub machine: Machine,
    /// In order of address.
    pub mappings: Vec<Mapping>,
    /// For each, the stamp of its file, if it has one.
    pub stamps: Vec<Option<FileStamp>>,
    /// The memory that it has in use, in bytes.
    pub resident: u64,
    /// The first eleven fields of `struct prctl_mm_map`: where its code, heap and arguments lie.
    pub memory_layout: [u64; 11],
    /// The address of its thread's control block.
    pub thread: u64,
    /// A stack pointer at which a `ret` resumes it, with a pointer to a [`crate::Handoff`] in `rax`.
    pub stack: u64,
}

/// Two files at one path with the same stamp are taken to hold the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileStamp {
    length: u64,
    /// In seconds and nanoseconds.
    modified: (i64, i64),
}

impl FileStamp {
    pub(crate) fn of(found: &Metadata) -> Self {
        Self { length: found.len(), modified: (found.mtime(), found.mtime_nsec()) }
    }
}

/// An image is a sequence of these.
#[derive(Debug, Serialize, Deserialize)]
pub enum Record {
    /// The first.
    Layout(Box<Layout>),
    /// Bytes of memory follow. Those that the image lacks are zero, or the mapped file's.
    Bytes {
        /// Where they belong.
        address: u64,
        /// How many they are.
        length: u64,
    },
    /// The last, with the CRC-32 of all those bytes.
    End(u32),
}

/// Where an image is written.
pub trait Sink {
    /// Why the dump fails.
    type Error: From<Error>;

    /// Writes a record, and the bytes that it announces.
    fn write(&mut self, record: &Record, bytes: &[u8]) -> Result<(), Self::Error>;

    /// Asked once, after the layout: for each mapping, whether the restorer has its file. Clean
    /// pages of those files are left out.
    fn files_present(&mut self) -> Result<Vec<bool>, Self::Error>;
}

/// Where an image is read from.
pub trait Source {
    /// Why the restore fails.
    type Error: From<Error>;

    /// Reads the next record.
    fn read(&mut self) -> Result<Record, Self::Error>;

    /// Reads the bytes that the last record announced.
    fn read_bytes(&mut self, place: &mut [u8]) -> Result<(), Self::Error>;

    /// Gives the answer to [`Sink::files_present`].
    fn report_files(&mut self, present: Vec<bool>) -> Result<(), Self::Error>;
}
