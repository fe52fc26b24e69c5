//! All of an image but the contents of memory and of nameless files.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

use super::files::Files;
use super::memory::mappings::Mapping;
use super::memory::vdso::Vdso;
use super::nameless::NamelessFile;
use super::task::attributes::Attributes;
use super::task::limits::Limits;
use super::task::signals::{Handlers, Pending};
use super::task::thread::Thread;
use super::task::timers::Timers;
use crate::machine::Machine;

#[derive(Debug, Serialize, Deserialize)]
pub struct Description {
    pub machine: Machine,
    pub surroundings: Surroundings,
    /// The root is the first, and each comes after its parent.
    pub members: Vec<Member>,
    pub files: Files,
    pub nameless: Vec<NamelessFile>,
}

/// What a tree could see around it, and sees again in a container.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Surroundings {
    pub(super) parent: i32,
    pub(super) host_name: Vec<u8>,
    pub(super) monotonic: Duration,
    pub(super) since_boot: Duration,
    taken_at: SystemTime,
}

pub fn read_clock(clock: ClockId) -> Duration {
    clock_gettime(clock).try_into().unwrap_or_default()
}

impl Surroundings {
    pub(super) fn now(parent: i32) -> Self {
        Self {
            parent,
            host_name: rustix::system::uname().nodename().to_bytes().to_vec(),
            monotonic: read_clock(ClockId::Monotonic),
            since_boot: read_clock(ClockId::Boottime),
            taken_at: SystemTime::now(),
        }
    }

    /// The time since the dump. It is taken as none if this host's clock is behind.
    pub(super) fn elapsed(&self) -> Duration {
        self.taken_at.elapsed().unwrap_or_default()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Member {
    pub pid: i32,
    pub parent: i32,
    pub group: i32,
    pub session: i32,
    pub state: State,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum State {
    Running(Box<Process>),
    /// It has not been waited for. This is the status that the wait will give.
    Ended(i32),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Process {
    pub attributes: Attributes,
    pub limits: Limits,
    pub handlers: Handlers,
    pub pending: Pending,
    pub timers: Timers,
    /// The main thread is the first.
    pub threads: Vec<Thread>,
    pub mappings: Vec<Mapping>,
    pub vdso: Vdso,
}
