//! Sends a snapshot's memory, but no page that is zero or that the restorer can map from a file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use paceline_link::files::{Stamp, at_home};
use paceline_link::image::{FromRestorer, Layout, Machine, Mapping, PAGE, ToRestorer};
use paceline_link::{Channel, Error};

use super::kernel::KernelState;
use super::snapshot::Snapshot;
use super::{TIMEOUT, resource_scan};
use crate::files::mirror;

/// Small enough to stay in the cache from reading to encrypting.
const CHUNK: usize = 256 << 10;

/// The pages that are asked about at once.
const BATCH: u64 = 4096;

pub type Restorer = Channel<ToRestorer, FromRestorer>;

struct Sender<'a> {
    snapshot: Snapshot,
    restorer: &'a mut Restorer,
    /// The kernel's word on each of the snapshot's pages.
    pages: Option<File>,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
    sent: u64,
}

/// Gives the bytes that were sent. The inner error is the restorer's refusal.
pub fn stream(
    snapshot: Snapshot,
    kernel: &KernelState,
    restorer: &mut Restorer,
) -> Result<Result<u64, String>, Error> {
    let mut mappings: Vec<Mapping> = Mapping::all(snapshot.pid)?;
    mappings.retain(|mapping| !resource_scan::is_ours(mapping));
    let stamp = |mapping: &Mapping| Some(Stamp::of(&mapping.file()?.metadata().ok()?));
    let stamps: Vec<Option<Stamp>> = mirror::locally(|| mappings.iter().map(stamp).collect());
    for mapping in &mut mappings {
        mapping.name = at_home(mapping.name.as_ref()).to_string_lossy().into_owned();
    }
    let layout = Layout {
        machine: Machine::this()?,
        mappings: mappings.clone(),
        stamps,
        resident: kernel.resident,
        memory_layout: kernel.memory_layout(snapshot.heap_end),
        thread: kernel.thread,
        stack: snapshot.stack,
    };
    restorer.send(&ToRestorer::Layout(layout.into()))?;
    let has_file: Vec<bool> = match answer(restorer)? {
        Ok(has_file) if has_file.len() == mappings.len() => has_file,
        refusal => return Ok(Err(refusal.err().unwrap_or_default())),
    };

    let mut sender = Sender {
        pages: File::open(format!("/proc/{}/pagemap", snapshot.pid)).ok(),
        snapshot,
        restorer,
        buffer: vec![0; CHUNK],
        checksum: crc32fast::Hasher::new(),
        sent: 0,
    };
    for (mapping, has_file) in mappings.iter().zip(has_file).filter(|(it, _)| it.has_content()) {
        sender.send_mapping(mapping, has_file)?;
    }
    let Sender { snapshot, checksum, sent, .. } = sender;
    restorer.send(&ToRestorer::End(checksum.finalize()))?;
    drop(snapshot);
    Ok(answer(restorer)?.map(|_| sent))
}

fn answer(restorer: &mut Restorer) -> Result<FromRestorer, Error> {
    let silent = || Err("the restorer there does not answer".to_owned());
    Ok(restorer.receive_within(TIMEOUT)?.unwrap_or_else(silent))
}

impl Sender<'_> {
    fn send_mapping(&mut self, mapping: &Mapping, has_file: bool) -> Result<(), Error> {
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
    fn send_chunk(&mut self, mut address: u64, length: usize, has_file: bool) -> Result<(), Error> {
        let mut rest: &mut [u8] = &mut self.buffer[..length];
        self.snapshot.read(address, rest)?;
        let needed: Vec<bool> =
            rest.chunks(PAGE as usize).map(|page| has_file || page != [0; PAGE as usize]).collect();
        for run in needed.chunk_by(|a, b| a == b) {
            let (bytes, after) = rest.split_at_mut(run.len() * PAGE as usize);
            if run[0] {
                self.checksum.update(bytes);
                self.restorer.send_with(&ToRestorer::Bytes(address, bytes.len() as u64), bytes)?;
                self.sent += bytes.len() as u64;
            }
            (address, rest) = (address + bytes.len() as u64, after);
        }
        Ok(())
    }
}
