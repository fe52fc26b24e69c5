//! A process that turns itself into a federate, from an image of that federate's memory.
//!
//! It needs no rights. While it is still an ordinary program, it receives the image into a stretch of
//! addresses that neither it nor the image uses. Then a [`script`] of system calls, run from that
//! stretch, unmaps the restorer, moves each part into its place and jumps into the shim, which
//! restores the rest.

mod script;

use std::fs::File;
use std::net::TcpListener;
use std::ops::Range;
use std::os::fd::{FromRawFd, IntoRawFd};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use paceline_link::console::Boarding;
use paceline_link::image::{
    FromRestorer, Layout, Machine, Mapping, PAGE, ToRestorer, rseq_registration,
};
use paceline_link::{Channel, FORMAT, settings};

use script::Script;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "restorer";

const PATIENCE: Duration = Duration::from_secs(120);

/// The addresses that a program can have.
const USER: Range<u64> = 0..(1 << 47) - PAGE;

/// Kept clear around the staging area, for heaps and stacks that are still growing.
const CLEARANCE: u64 = 1 << 36;

/// Returns only with an error.
pub fn run() -> Result<()> {
    // SAFETY: here and below, the keeper opened these descriptors for us alone.
    let boarding: Boarding =
        FORMAT.read(&mut unsafe { File::from_raw_fd(std::env::var(settings::GUEST)?.parse()?) })?;
    // SAFETY: as above.
    let listener: TcpListener = unsafe { TcpListener::from_raw_fd(boarding.listener) };
    let mut source: Channel<FromRestorer, ToRestorer> =
        Channel::accept(&listener, &boarding.ticket, PATIENCE)?;
    // The guest takes its link from the same socket.
    let _ = listener.into_raw_fd();

    let ToRestorer::Layout(layout) = source.receive()? else { bail!("the image has no layout") };
    let staging: Result<Staging> = Staging::new(*layout);
    source.send(&staging.as_ref().map(drop).map_err(|error| format!("{error:#}")))?;
    let staging: Staging = staging?;
    while let ToRestorer::Bytes(address, bytes) = source.receive()? {
        staging.store(address, &bytes)?;
    }
    let script: Script = staging.script(&FORMAT.encode(&boarding)?)?;
    source.send(&Ok(()))?;
    drop(source);
    // SAFETY: this process has one thread, and nothing of it is needed any more.
    unsafe { script.run() }
}

struct Staging {
    layout: Layout,
    /// Where each mapping waits.
    places: Vec<u64>,
    area: Range<u64>,
    /// The part of the area that holds the script.
    script: Range<u64>,
}

impl Staging {
    fn new(layout: Layout) -> Result<Self> {
        Machine::this()?.suits(&layout.machine).map_err(anyhow::Error::msg)?;
        let free: u64 = available_memory().unwrap_or(u64::MAX);
        ensure!(
            layout.resident < free,
            "it needs {} MiB, and {} MiB are available there",
            layout.resident >> 20,
            free >> 20
        );

        let staged = |mapping: &Mapping| {
            if mapping.has_content() || mapping.is_kernels() { mapping.size() + PAGE } else { 0 }
        };
        let script_size: u64 = Script::room(2 * layout.mappings.len());
        let size: u64 = script_size + layout.mappings.iter().map(staged).sum::<u64>();
        let start: u64 =
            gap(&layout.mappings, size).context("its image leaves no room to restore it from")?;
        map(start, size, libc::MAP_FIXED_NOREPLACE)?;
        let mut next: u64 = start + script_size;
        let mut places: Vec<u64> = Vec::new();
        for mapping in &layout.mappings {
            if mapping.name == "[stack]" {
                map(next, mapping.size(), libc::MAP_FIXED | libc::MAP_GROWSDOWN)?;
            }
            places.push(next);
            next += staged(mapping);
        }
        Ok(Self { layout, places, area: start..start + size, script: start..start + script_size })
    }

    fn store(&self, address: u64, bytes: &[u8]) -> Result<()> {
        let index: usize =
            self.layout.mappings.partition_point(|mapping| mapping.range.end <= address);
        let holds = |it: &&Mapping| {
            it.has_content()
                && it.range.start <= address
                && bytes.len() as u64 <= it.range.end - address
        };
        let mapping: &Mapping = self
            .layout
            .mappings
            .get(index)
            .filter(holds)
            .context("the image has bytes outside its mappings")?;
        let place: *mut u8 = (self.places[index] + address - mapping.range.start) as *mut u8;
        // SAFETY: the range lies in that mapping's part of the area. Faulting it in at once is faster.
        unsafe {
            libc::madvise(place.cast(), bytes.len(), libc::MADV_POPULATE_WRITE);
            std::ptr::copy_nonoverlapping(bytes.as_ptr(), place, bytes.len());
        }
        Ok(())
    }

    fn script(&self, boarding: &[u8]) -> Result<Script> {
        let mut script: Script = Script::new(self.script.clone());
        let relocate = |from: u64, size: u64, to: u64| {
            [from, size, size, (libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED) as u64, to]
        };
        let placed = || self.layout.mappings.iter().zip(self.places.iter().copied());

        // The kernel would go on writing to our own thread's block after that is gone.
        if let Some([area, size, _, signature]) = rseq_registration() {
            script.call(libc::SYS_rseq, &[area, size, 1, signature]);
        }
        let ours: Vec<Mapping> =
            Mapping::all("self")?.into_iter().filter(Mapping::is_kernels).collect();
        for (ours, (_, place)) in
            ours.iter().zip(placed().filter(|(mapping, _)| mapping.is_kernels()))
        {
            script.call(libc::SYS_mremap, &relocate(ours.range.start, ours.size(), place));
        }
        script.call(libc::SYS_munmap, &[USER.start, self.area.start - USER.start]);
        script.call(libc::SYS_munmap, &[self.area.end, USER.end - self.area.end]);
        for (mapping, place) in placed() {
            let (start, size, protection): (u64, u64, u64) =
                (mapping.range.start, mapping.size(), mapping.protection as u64);
            if mapping.is_kernels() {
                script.call(libc::SYS_mremap, &relocate(place, size, start));
            } else if mapping.has_content() {
                script.call(libc::SYS_mremap, &relocate(place, size, start));
                script.call(libc::SYS_mprotect, &[start, size, protection]);
            } else {
                script.call(
                    libc::SYS_mmap,
                    &[start, size, protection, (ANONYMOUS | libc::MAP_FIXED) as u64, u64::MAX, 0],
                );
            }
        }
        // No auxiliary vector, and the same executable.
        let map: Vec<u8> = self
            .layout
            .landmarks
            .iter()
            .chain(&[0, u64::from(u32::MAX) << 32])
            .flat_map(|word| word.to_ne_bytes())
            .collect();
        let arguments: [u64; 4] = [
            libc::PR_SET_MM as u64,
            libc::PR_SET_MM_MAP as u64,
            script.keep(&map),
            map.len() as u64,
        ];
        script.call(libc::SYS_prctl, &arguments);
        const ARCH_SET_FS: u64 = 0x1002;
        script.call(libc::SYS_arch_prctl, &[ARCH_SET_FS, self.layout.thread]);

        let handoff: [u64; 4] = [
            self.area.start,
            self.area.end - self.area.start,
            script.keep(boarding),
            boarding.len() as u64,
        ];
        let handoff: u64 = script.keep(handoff.map(u64::to_ne_bytes).as_flattened());
        script.end(self.layout.stack, handoff)?;
        Ok(script)
    }
}

const ANONYMOUS: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

fn map(start: u64, size: u64, flags: i32) -> Result<()> {
    // SAFETY: the range is a gap, or part of the area that was mapped in one.
    let mapped = unsafe {
        libc::mmap(
            start as *mut _,
            size as usize,
            libc::PROT_READ | libc::PROT_WRITE,
            ANONYMOUS | flags,
            -1,
            0,
        )
    };
    ensure!(
        mapped as u64 == start,
        "there is no memory there for its image: {}",
        std::io::Error::last_os_error()
    );
    Ok(())
}

/// The start of this many bytes that are free both here and in the image.
fn gap(image: &[Mapping], size: u64) -> Option<u64> {
    let mut taken: Vec<Range<u64>> = image
        .iter()
        .chain(&Mapping::all("self").ok()?)
        .map(|mapping| mapping.range.clone())
        .collect();
    taken.sort_by_key(|range| range.start);
    let mut start: u64 = CLEARANCE;
    for range in taken {
        if range.start >= start + size + CLEARANCE {
            return Some(start);
        }
        start = start.max(range.end + CLEARANCE);
    }
    None
}

fn available_memory() -> Option<u64> {
    let text: String = std::fs::read_to_string("/proc/meminfo").ok()?;
    Some(text.split_once("MemAvailable:")?.1.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
