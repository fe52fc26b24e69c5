//! The federate's files, at the times when they matter to a move.
//!
//! During a save that we asked for, a [`Watch`] learns which files hold the state. In a guest before
//! its commit, an [`Overlay`] serves those files and keeps its start-up from touching real ones. Below
//! both lies the [`mirror`] of a guest that is away from its home's files. At all other times the
//! hooks cost two loads and a jump.

mod backups;
mod changes;
mod hooks;
mod kernel;
mod listing;
mod loading;
mod locate;
mod locks;
pub mod mirror;
mod names;
mod opening;
mod overlay;
mod programs;
mod queries;
mod redirect;
mod spawning;
mod unsupported;
mod walks;
mod watch;

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use paceline_link::files::{at_home, is_the_kernels, under};
use parking_lot::Mutex;

use crate::system::{start, state};
pub use backups::Backups;
pub use overlay::Overlay;
pub use unsupported::note_socket;
pub use watch::Watch;

/// What a call will do to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Intent {
    Look,
    Read,
    /// Writes it from nothing.
    Replace,
    /// Writes into what it holds.
    Update,
    Append,
    ReadAndAppend,
    MakeFolder,
    Remove,
}

/// What the call should do instead.
#[derive(Debug, PartialEq, Eq)]
enum Ruling {
    Proceed,
    Use(PathBuf),
    /// Succeed without doing anything.
    Pretend,
}

#[derive(Default)]
pub struct Files {
    pub watch: Option<Watch>,
    pub overlay: Option<Overlay>,
    pub backups: Backups,
}

static ACTIVE: AtomicBool = AtomicBool::new(false);
static FILES: Mutex<Files> =
    Mutex::new(Files { watch: None, overlay: None, backups: Backups::none() });

thread_local! {
    /// Set while this thread holds `FILES`, whose own file calls come through the hooks too.
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

static STARTED: AtomicBool = AtomicBool::new(false);

#[inline]
fn has_started() -> bool {
    STARTED.load(Ordering::Relaxed)
}

/// Gives a guest that repeats its start-up its overlay. The commands that this start-up runs, such
/// as `rm -rf results`, share it, since they would destroy what the federate has written.
pub fn start() {
    if STARTED.swap(true, Ordering::Relaxed) {
        return;
    }
    start::get();
    let overlay = match state::guest() {
        Some(guest) => Some(Overlay::new(&guest.scratch)),
        None => std::env::var_os(paceline_link::settings::START_UP)
            .and_then(|scratch| Overlay::borrowed(scratch.as_ref())),
    };
    if overlay.is_some() {
        with(|files| files.overlay = overlay);
    }
}

/// Works on the watch or the overlay. File calls made by `work` are not intercepted.
pub fn with<T>(work: impl FnOnce(&mut Files) -> T) -> T {
    INSIDE.set(true);
    let files: &mut Files = &mut FILES.lock();
    let result: T = work(files);
    let has_backups = files.backups.paths().next().is_some();
    ACTIVE
        .store(files.watch.is_some() || files.overlay.is_some() || has_backups, Ordering::Release);
    INSIDE.set(false);
    result
}

/// In a forked child, where another thread may have held the lock. It keeps only an overlay.
pub fn forget_all() {
    let has_overlay = FILES.try_lock().is_some_and(|files| files.overlay.is_some());
    ACTIVE.store(has_overlay, Ordering::Relaxed);
    crate::system::streams::track(false);
}

#[inline]
fn is_active() -> bool {
    ACTIVE.load(Ordering::Acquire) && !INSIDE.get()
}

impl Files {
    fn rule(&mut self, path: &Path, intent: Intent) -> Ruling {
        if is_the_kernels(path) {
            return Ruling::Proceed;
        }
        if let Some(watch) = &mut self.watch {
            watch.note(path, intent);
        }
        self.overlay.take_if(|overlay| overlay.has_lapsed());
        match &mut self.overlay {
            Some(overlay) => overlay.rule(path, intent),
            None => {
                self.backups.note(path, intent);
                Ruling::Proceed
            }
        }
    }
}

/// An absolute path without `.` or `..`.
fn normalised(path: &Path) -> PathBuf {
    under(Path::new("/"), path)
}

/// The descriptors of this process, and the paths that they were opened at.
pub fn open_files() -> Vec<(std::os::fd::RawFd, PathBuf)> {
    let entries = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open = |entry: std::fs::DirEntry| {
        Some((
            entry.file_name().to_str()?.parse().ok()?,
            at_home(&kernel::read_link(entry.path())?),
        ))
    };
    entries.filter_map(open).collect()
}
