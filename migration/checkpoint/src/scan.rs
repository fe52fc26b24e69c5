//! Looks at this process's threads, children, descriptors and mappings before an image.

use std::collections::BTreeSet;
use std::os::fd::RawFd;
use std::path::PathBuf;

use crate::descriptors::{Descriptor, FileId};
use crate::error::Obstacle;
use crate::mapping::Mapping;
use crate::proc;
use crate::rules::Rules;

/// Something that a process has beside its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resource {
    /// A thread, by its id.
    Thread(i32),
    /// A child, by its id.
    Child(i32),
    /// A descriptor, and the file that it leads to.
    Descriptor(RawFd, FileId),
}

/// Those of this process, without the threads whose names begin with `ignored_threads`.
pub fn resources(ignored_threads: &str) -> BTreeSet<Resource> {
    let counts = |thread: &i32| {
        let name = std::fs::read_to_string(format!("/proc/self/task/{thread}/comm"));
        // A thread that has ended since it was listed has no name.
        name.is_ok_and(|name| !name.is_empty() && !name.starts_with(ignored_threads))
    };
    let descriptor = |number: RawFd| Some(Resource::Descriptor(number, FileId::of(number)?));
    let mut all = BTreeSet::new();
    all.extend(proc::threads("self").into_iter().filter(counts).map(Resource::Thread));
    all.extend(proc::children("self").into_iter().map(Resource::Child));
    all.extend(proc::descriptors().into_iter().filter_map(descriptor));
    all
}

/// Checks that an image taken by this thread can carry `needed` and all of the process's memory.
/// Gives the descriptors that the restored process must open again.
pub fn scan(needed: &BTreeSet<Resource>, rules: &impl Rules) -> Result<Vec<Descriptor>, Obstacle> {
    let this_thread = rustix::thread::gettid().as_raw_nonzero().get();
    let mut descriptors = Vec::new();
    for resource in needed {
        match *resource {
            Resource::Thread(id) if id == this_thread => {}
            Resource::Thread(_) => return Err(Obstacle::Threads),
            Resource::Child(id) => return Err(Obstacle::Child(id)),
            Resource::Descriptor(number, file) => {
                match Descriptor::of(number, |path| rules.portable_path(path)) {
                    Ok(descriptor) => descriptors.push(descriptor.after(&descriptors)),
                    Err(_) if rules.may_leave_descriptor(number, file) => {}
                    Err(obstacle) => return Err(obstacle),
                }
            }
        }
    }
    for mapping in Mapping::all("self").map_err(Obstacle::HiddenMemory)? {
        if mapping.shared && mapping.is_writable() && !rules.leaves_mapping(&mapping) {
            return Err(Obstacle::SharedMemory(mapping.name));
        }
    }
    if std::fs::read("/proc/self/timers").is_ok_and(|timers| !timers.is_empty()) {
        return Err(Obstacle::Timers);
    }
    match descriptors.iter().find_map(Descriptor::locked) {
        Some(path) => Err(Obstacle::Lock(path.to_owned())),
        None => Ok(descriptors),
    }
}

/// What a restorer can make ready before the image comes.
pub struct Footprint {
    /// The anonymous memory that is in use, in bytes.
    pub memory: u64,
    /// The sizes of the large mappings that seem to hold it.
    pub spans: Vec<u64>,
    /// The open files whose content the restored process needs.
    pub open: Vec<PathBuf>,
}

impl Footprint {
    /// That of this process.
    pub fn measure(rules: &impl Rules) -> Self {
        const LARGE: u64 = 1 << 20;
        let memory = proc::memory_figure("/proc/self/status", "RssAnon:").unwrap_or(0);
        let mappings = Mapping::all("self").unwrap_or_default();
        let written = |it: &&Mapping| it.is_anonymous() && it.is_writable();
        let mut spans: Vec<u64> = mappings.iter().filter(written).map(Mapping::size).collect();
        spans.sort_unstable_by(|a, b| b.cmp(a));
        // Which of them are in use is a guess, since asking the kernel would hold the process up.
        let mut left = memory + memory / 8;
        spans.retain(|size| {
            *size >= LARGE && left.checked_sub(*size).inspect(|rest| left = *rest).is_some()
        });
        let content = |number: RawFd| {
            Descriptor::of(number, |path| rules.portable_path(path)).ok()?.content()
        };
        let own = proc::descriptors().into_iter().filter(|number| *number > libc::STDERR_FILENO);
        Self { memory, spans, open: own.filter_map(content).collect() }
    }
}
