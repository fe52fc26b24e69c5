//! The range of addresses in which an image waits, and the script that puts it in its place.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::memory::{ANONYMOUS, Pool, map, map_file};
use super::script::Script;
use crate::error::Error;
use crate::image::{FileStamp, Layout};
use crate::kernel::rseq_registration;
use crate::machine::Machine;
use crate::mapping::{Mapping, PAGE};

/// The addresses that a program can have.
const USER: Range<u64> = 0..(1 << 47) - PAGE;

/// Kept clear around the staging area, for heaps and stacks that are still growing.
const CLEARANCE: u64 = 1 << 36;

/// The kernel moves whole page tables between addresses that are equal modulo this.
const TABLE: u64 = 2 << 20;

pub struct Staging {
    layout: Layout,
    places: Vec<Place>,
    area: Range<u64>,
    /// The part of the area that holds the script.
    script: Range<u64>,
}

/// Where one mapping waits.
struct Place {
    start: u64,
    has_file: bool,
    /// This much of it is in memory already.
    ready: u64,
}

impl Staging {
    pub fn new(
        layout: Layout,
        locate: impl Fn(&Path) -> PathBuf,
        mut pool: Pool,
    ) -> Result<Self, Error> {
        Machine::this()?.suits(&layout.machine)?;
        let needed = layout.resident >> 20;
        let available = pool.available >> 20;
        if needed >= available {
            return Err(Error::TooLarge { needed, available });
        }
        if layout.stamps.len() != layout.mappings.len() {
            return Err(Error::Inconsistent);
        }

        let is_staged = |mapping: &&Mapping| mapping.has_content() || mapping.is_kernels();
        let script_size: u64 = Script::room(2 * layout.mappings.len());
        let room =
            layout.mappings.iter().filter(is_staged).map(|mapping| mapping.size() + 2 * TABLE);
        let size: u64 = script_size + room.sum::<u64>();
        let area: u64 = gap(&layout.mappings, size).ok_or(Error::NoAddresses)?;
        let mut next: u64 = area + script_size;
        let mut places: Vec<Place> = Vec::new();
        // SAFETY: the area is a gap, and each mapping has a part of its own.
        unsafe {
            map(area, size, libc::MAP_FIXED_NOREPLACE)?;
            for (mapping, stamp) in layout.mappings.iter().zip(&layout.stamps) {
                let start: u64 = next + mapping.range.start.wrapping_sub(next) % TABLE;
                let mut place = Place { start, has_file: false, ready: 0 };
                if mapping.name == "[stack]" {
                    map(start, mapping.size(), libc::MAP_FIXED | libc::MAP_GROWSDOWN)?;
                } else if let Some(file) = same_file(mapping, *stamp, &locate) {
                    map_file(start, mapping.size(), &file, mapping.offset)?;
                    place.has_file = true;
                } else if mapping.has_content() {
                    place.ready = pool.place(start, mapping.size())?;
                }
                next = if is_staged(&mapping) { start + mapping.size() + PAGE } else { next };
                places.push(place);
            }
        }
        Ok(Self { layout, places, area: area..area + size, script: area..area + script_size })
    }

    /// For each mapping, whether its clean pages are there already.
    pub fn has_file(&self) -> Vec<bool> {
        self.places.iter().map(|place| place.has_file).collect()
    }

    /// Where the bytes at an address of the image wait.
    pub fn place(&mut self, address: u64, length: u64) -> Result<&mut [u8], Error> {
        let index: usize =
            self.layout.mappings.partition_point(|mapping| mapping.range.end <= address);
        let holds = |it: &&Mapping| {
            it.has_content() && it.range.start <= address && length <= it.range.end - address
        };
        let mapping: &Mapping =
            self.layout.mappings.get(index).filter(holds).ok_or(Error::StrayBytes)?;
        let offset: u64 = address - mapping.range.start;
        let place: &Place = &self.places[index];
        let start: *mut u8 = (place.start + offset) as *mut u8;
        // SAFETY: the range lies in that mapping's part of the area. Faulting it in at once is faster.
        unsafe {
            if offset + length > place.ready {
                libc::madvise(start.cast(), length as usize, libc::MADV_POPULATE_WRITE);
            }
            Ok(std::slice::from_raw_parts_mut(start, length as usize))
        }
    }

    pub fn script(&self, payload: &[u8]) -> Result<Script, Error> {
        let mut script = Script::new(self.script.clone());
        let relocate = |from: u64, size: u64, to: u64| {
            [from, size, size, (libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED) as u64, to]
        };
        let placed =
            || self.layout.mappings.iter().zip(self.places.iter().map(|place| place.start));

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
            let start: u64 = mapping.range.start;
            let size: u64 = mapping.size();
            let protection = mapping.protection as u64;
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
            .memory_layout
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

        // The fields of a `Handoff`.
        let handoff: [u64; 4] = [
            self.area.start,
            self.area.end - self.area.start,
            script.keep(payload),
            payload.len() as u64,
        ];
        let handoff: u64 = script.keep(handoff.map(u64::to_ne_bytes).as_flattened());
        script.end(self.layout.stack, handoff)?;
        Ok(script)
    }
}

/// The file behind a mapping, if this host has it too.
fn same_file(
    mapping: &Mapping,
    stamp: Option<FileStamp>,
    locate: impl Fn(&Path) -> PathBuf,
) -> Option<File> {
    let (path, theirs) = mapping.file().zip(stamp).filter(|_| mapping.has_content())?;
    let path = locate(path);
    let ours = FileStamp::of(&path.metadata().ok().filter(|found| found.is_file())?);
    (ours == theirs).then(|| File::open(path).ok())?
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
