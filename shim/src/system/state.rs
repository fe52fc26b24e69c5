//! All that ties the shim to this process and this host, in one place.
//!
//! A process that becomes a guest replaces the [`State`] whole, so nothing of the last host can be
//! left over in a restored image. What describes the federate's own memory is not here: it has to
//! travel with that memory.

use std::collections::BTreeSet;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use paceline_checkpoint::Resource;
use paceline_link::{settings, socket};
use paceline_monitor::Board;
use parking_lot::Mutex;

use super::replaceable::Replaceable;
use super::role::{Guest, Role};
use super::signals::Signals;

static FIRST: State = State::new(Role::Home, 0);
/// Never dropped: the descriptors and mappings of an earlier state are not this process's to close.
static LATEST: Replaceable<State> = Replaceable::empty();

pub struct State {
    role: Role,
    generation: AtomicU32,
    mirror: OnceLock<Option<MirrorSettings>>,
    /// This host's board, opened when the controller first gives a seat on it.
    pub board: OnceLock<Option<Board>>,
    pub signals: Signals,
    /// What the RTI's client library has started or opened in this process.
    pub rti_resources: Mutex<BTreeSet<Resource>>,
}

/// What a process needs in its environment to use the mirror of its home's files.
pub struct MirrorSettings {
    /// The guest's scratch folder.
    pub scratch: PathBuf,
    /// This host's shim.
    pub shim: PathBuf,
}

/// Tells a process from the children that it forks, and from the copies that an image makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Generation(u32);

#[inline]
pub fn get() -> &'static State {
    LATEST.get().unwrap_or(&FIRST)
}

/// The guest that this process is, or was forked from.
#[inline]
pub fn guest() -> Option<&'static Guest> {
    match &get().role {
        Role::Home => None,
        Role::Guest(guest) => Some(guest),
    }
}

/// Starts afresh as this guest. The descriptors that the shim had stayed with the process before.
pub fn become_guest(new: Guest) -> &'static Guest {
    if let Some(previous) = guest() {
        previous.abandon_link();
    }
    socket::forget_descriptors();
    LATEST.replace(State::new(Role::Guest(new), get().generation().0.wrapping_add(1)));
    // Before the federate can change its environment.
    get().mirror();
    guest().expect("it has just become one")
}

impl State {
    const fn new(role: Role, generation: u32) -> Self {
        Self {
            role,
            generation: AtomicU32::new(generation),
            mirror: OnceLock::new(),
            board: OnceLock::new(),
            signals: Signals::new(),
            rti_resources: Mutex::new(BTreeSet::new()),
        }
    }

    #[inline]
    pub fn generation(&self) -> Generation {
        Generation(self.generation.load(Ordering::Relaxed))
    }

    /// Call it in a forked child.
    pub fn note_fork(&self) {
        self.generation.fetch_add(1, Ordering::Relaxed);
    }

    /// `None` if this host has the federate's files.
    #[inline]
    pub fn mirror(&self) -> Option<&MirrorSettings> {
        if self.mirror.get().is_none() {
            // Read outside the cell's lock, since an allocator may come back through a hook.
            let _ = self.mirror.set(MirrorSettings::from_environment());
        }
        self.mirror.get()?.as_ref()
    }
}

impl MirrorSettings {
    /// It allocates only in a guest, because an allocator that is starting up may be the caller.
    #[cold]
    fn from_environment() -> Option<Self> {
        // SAFETY: the name is terminated, and so is the value.
        let variable = |name: &CStr| unsafe {
            let value = libc::getenv(name.as_ptr());
            (!value.is_null()).then(|| OsStr::from_bytes(CStr::from_ptr(value).to_bytes()))
        };
        let scratch = variable(settings::FILES)?;
        let mut preloaded = std::env::split_paths(variable(c"LD_PRELOAD").unwrap_or_default());
        let shim = preloaded.find(|path| path.ends_with("libpaceline_shim.so")).unwrap_or_default();
        Some(Self { scratch: scratch.into(), shim })
    }
}
