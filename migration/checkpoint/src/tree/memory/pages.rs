//! Finds the pages that an image needs: none that is zero, or that a file can give.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use zerocopy::IntoBytes;

use super::mappings::{Backing, Contents, Mapping};
use crate::mapping::PAGE;
use crate::tree::runs::{runs, without_zero_pages};
use crate::tree::trace::memory::Memory;

/// How many pages are looked at, and read, at a time.
const BATCH: u64 = 256;

/// The bits of an entry in `pagemap`.
const PRESENT: u64 = 1 << 63;
const SWAPPED: u64 = 1 << 62;
const OF_A_FILE: u64 = 1 << 61;

/// Gives `sink` the contents of these mappings, with their addresses.
pub fn dump(
    pid: i32,
    memory: &Memory,
    mappings: &[Mapping],
    mut sink: impl FnMut(u64, &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let pagemap = File::open(format!("/proc/{pid}/pagemap"))?;
    let mut entries = [0u64; BATCH as usize];
    let mut buffer = vec![0u8; (BATCH * PAGE) as usize];
    for mapping in mappings.iter().filter(|mapping| mapping.contents != Contents::None) {
        for start in (mapping.start..mapping.end).step_by((BATCH * PAGE) as usize) {
            let entries = &mut entries[..BATCH.min((mapping.end - start) / PAGE) as usize];
            pagemap.read_exact_at(entries.as_mut_bytes(), start / PAGE * 8)?;
            let is_needed = |(page, entry): (u64, &u64)| match mapping.contents {
                // A page past the end of its file cannot be read.
                Contents::All => memory.read::<u8>(start + page * PAGE).is_ok(),
                _ => entry & (PRESENT | SWAPPED) != 0 && entry & OF_A_FILE == 0,
            };
            for run in runs((0..).zip(entries.iter()).map(is_needed)) {
                let address = start + run.start as u64 * PAGE;
                let bytes = &mut buffer[..run.len() * PAGE as usize];
                memory.read_into(address, bytes)?;
                match mapping.backing {
                    Backing::Anonymous => {
                        without_zero_pages(bytes, |at, part| sink(address + at, part))?
                    }
                    _ => sink(address, bytes)?,
                }
            }
        }
    }
    Ok(())
}
