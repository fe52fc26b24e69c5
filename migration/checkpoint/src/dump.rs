//! Writes a snapshot's memory, but no page that is zero or that the restorer can map from a file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::error::Error;
use crate::image::{FileStamp, Layout, Record, Sink};
use crate::kernel::KernelState;
use crate::machine::Machine;
use crate::mapping::{Mapping, PAGE};
use crate::rules::Rules;
use crate::snapshot::Snapshot;

/// Small enough to stay in the cache from reading to encrypting.
const CHUNK: usize = 256 << 10;

/// The pages that are asked about at once.
const BATCH: u64 = 4096;

struct Sender<'a, S> {
    snapshot: Snapshot,
    sink: &'a mut S,
    /// The snapshot's `pagemap`.
    pages: Option<File>,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
    sent: u64,
}

/// Writes the image of a snapshot, and ends the snapshot. Gives the bytes of memory that it wrote.
pub fn dump<S: Sink>(
    snapshot: Snapshot,
    kernel: &KernelState,
    rules: &impl Rules,
    sink: &mut S,
) -> Result<u64, S::Error> {
    let mut mappings = Mapping::all(snapshot.pid).map_err(Error::Io)?;
    mappings.retain(|mapping| !rules.leaves_mapping(mapping));
    let stamp = |mapping: &Mapping| Some(FileStamp::of(&rules.metadata(mapping.file()?)?));
    let stamps = mappings.iter().map(stamp).collect();
    for mapping in &mut mappings {
        mapping.name = rules.portable_path(mapping.name.as_ref()).to_string_lossy().into_owned();
    }
    let layout = Layout {
        machine: Machine::this().map_err(Error::Io)?,
        mappings: mappings.clone(),
        stamps,
        resident: kernel.resident,
        memory_layout: kernel.memory_layout(snapshot.heap_end),
        thread: kernel.thread,
        stack: snapshot.stack,
    };
    sink.write(&Record::Layout(layout.into()), &[])?;
    let has_file = sink.files_present()?;
    if has_file.len() != mappings.len() {
        return Err(Error::Inconsistent.into());
    }

    let mut sender = Sender {
        pages: File::open(format!("/proc/{}/pagemap", snapshot.pid)).ok(),
        snapshot,
        sink,
        buffer: vec![0; CHUNK],
        checksum: crc32fast::Hasher::new(),
        sent: 0,
    };
    for (mapping, has_file) in mappings.iter().zip(has_file).filter(|(it, _)| it.has_content()) {
        sender.send_mapping(mapping, has_file)?;
    }
    sender.sink.write(&Record::End(sender.checksum.finalize()), &[])?;
    Ok(sender.sent)
}

impl<S: Sink> Sender<'_, S> {
    fn send_mapping(&mut self, mapping: &Mapping, has_file: bool) -> Result<(), S::Error> {
        for start in mapping.range.clone().step_by((BATCH * PAGE) as usize) {
            let count = BATCH.min((mapping.range.end - start) / PAGE) as usize;
            let known: bool = has_file || mapping.is_anonymous();
            let written: Option<Vec<bool>> =
                known.then(|| self.written(start, count).ok()).flatten();
            let mut address: u64 = start;
            for run in written.unwrap_or_else(|| vec![true; count]).chunk_by(|a, b| a == b) {
                for chunk in run.chunks(CHUNK / PAGE as usize) {
                    let length = chunk.len() * PAGE as usize;
                    if chunk[0] {
                        self.send_chunk(address, length, has_file)?;
                    }
                    address += length as u64;
                }
            }
        }
        Ok(())
    }

    /// Which pages are the process's own, in memory or in swap.
    fn written(&self, start: u64, count: usize) -> io::Result<Vec<bool>> {
        const HELD: u64 = 0b11 << 62;
        const OF_A_FILE: u64 = 1 << 61;
        let mut words: Vec<[u8; 8]> = vec![[0; 8]; count];
        let pages: &File = self.pages.as_ref().ok_or(io::ErrorKind::Unsupported)?;
        pages.read_exact_at(words.as_flattened_mut(), start / PAGE * 8)?;
        let own = |word: u64| word & HELD != 0 && word & OF_A_FILE == 0;
        Ok(words.into_iter().map(u64::from_ne_bytes).map(own).collect())
    }

    /// Over a file, a page of zeros has to be sent too.
    fn send_chunk(
        &mut self,
        mut address: u64,
        length: usize,
        has_file: bool,
    ) -> Result<(), S::Error> {
        let mut rest: &mut [u8] = &mut self.buffer[..length];
        self.snapshot.read(address, rest).map_err(Error::Io)?;
        let needed: Vec<bool> =
            rest.chunks(PAGE as usize).map(|page| has_file || page != [0; PAGE as usize]).collect();
        for run in needed.chunk_by(|a, b| a == b) {
            let (bytes, after) = rest.split_at_mut(run.len() * PAGE as usize);
            if run[0] {
                self.checksum.update(bytes);
                self.sink.write(&Record::Bytes { address, length: bytes.len() as u64 }, bytes)?;
                self.sent += bytes.len() as u64;
            }
            address += bytes.len() as u64;
            rest = after;
        }
        Ok(())
    }
}
