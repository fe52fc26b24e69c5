//! The guards that are at work in this process.

use std::cell::Cell;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use paceline_link::files::is_the_kernels;
use paceline_link::settings;
use parking_lot::Mutex;

use super::access::{Access, Decision};
use super::backups::Backups;
use super::overlay::Overlay;
use super::watch::Watch;
use crate::system::{start, state, stdio};

pub struct Guards {
    pub watch: Option<Watch>,
    pub overlay: Option<Overlay>,
    pub backups: Backups,
}

/// It travels with an image: the backups are about the federate's own output, on whichever host.
struct Current {
    has_started: AtomicBool,
    /// Whether there is any guard, for the hooks to read without the lock.
    is_active: AtomicBool,
    guards: Mutex<Guards>,
}

static CURRENT: Current = Current {
    has_started: AtomicBool::new(false),
    is_active: AtomicBool::new(false),
    guards: Mutex::new(Guards { watch: None, overlay: None, backups: Backups::none() }),
};

thread_local! {
    /// Set while this thread holds the guards, whose own file calls come through the hooks too.
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Whether [`start()`] has been called.
#[inline]
pub fn has_started() -> bool {
    CURRENT.has_started.load(Ordering::Relaxed)
}

/// Gives a guest that repeats its start-up its overlay. The commands that this start-up runs, such
/// as `rm -rf results`, share it, since they would destroy what the federate has written.
pub fn start() {
    if CURRENT.has_started.swap(true, Ordering::Relaxed) {
        return;
    }
    start::get();
    let overlay = match state::guest() {
        Some(guest) => Some(Overlay::new(&guest.scratch)),
        None => std::env::var_os(settings::START_UP)
            .and_then(|scratch| Overlay::borrowed(scratch.as_ref())),
    };
    if overlay.is_some() {
        with(|guards| guards.overlay = overlay);
    }
}

/// Works on the guards. They do not see the file calls that `work` makes.
pub fn with<T>(work: impl FnOnce(&mut Guards) -> T) -> T {
    INSIDE.set(true);
    let mut guards = CURRENT.guards.lock();
    let result = work(&mut guards);
    let is_active =
        guards.watch.is_some() || guards.overlay.is_some() || !guards.backups.is_empty();
    CURRENT.is_active.store(is_active, Ordering::Release);
    INSIDE.set(false);
    result
}

/// In a forked child, where another thread may have held the locks. Only an overlay stays at work.
pub fn forget_all() {
    let has_overlay = CURRENT.guards.try_lock().is_some_and(|guards| guards.overlay.is_some());
    CURRENT.is_active.store(has_overlay, Ordering::Relaxed);
    stdio::track_file_streams(false);
}

/// Whether a file call of this thread must be shown to [`decide`].
#[inline]
pub fn is_active() -> bool {
    CURRENT.is_active.load(Ordering::Acquire) && !INSIDE.get()
}

/// Before a call with this absolute path.
pub fn decide(path: &Path, access: Access) -> Decision {
    with(|guards| {
        if is_the_kernels(path) {
            return Decision::Proceed;
        }
        if let Some(watch) = &mut guards.watch {
            watch.note(path, access);
        }
        guards.overlay.take_if(|overlay| overlay.has_lapsed());
        match &mut guards.overlay {
            Some(overlay) => overlay.decide(path, access),
            None => {
                guards.backups.note(path, access);
                Decision::Proceed
            }
        }
    })
}
