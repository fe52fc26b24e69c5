//! How this process was started. The first look also finds its role, before the program runs.

use std::fs::File;
use std::os::fd::{FromRawFd, RawFd};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use paceline_link::FORMAT;
use paceline_link::calls::ToGuest;
use paceline_link::console::Bootstrap;
use paceline_link::settings::{self, Carrier, Migrate, ParseMigrateError};

use super::role::Guest;
use super::stdio::{self, FileId};
use super::{process, state, trouble};

/// What must be noted before the program can change it. It stays true of the federate wherever
/// that moves.
pub struct Start {
    /// The setting, or what is wrong with it.
    pub migrate: Result<Migrate, ParseMigrateError>,
    pub directory: Option<PathBuf>,
    /// As `/proc` has them. Programs cut both up in place.
    pub arguments: Option<Vec<u8>>,
    pub environment: Option<Vec<u8>>,
    pub input: Option<FileId>,
    /// The descriptors that it was started with.
    pub inherited: Vec<(RawFd, FileId)>,
}

static BEGUN: AtomicBool = AtomicBool::new(false);
static MOVABLE: AtomicBool = AtomicBool::new(false);
static START: OnceLock<Start> = OnceLock::new();

/// False while the dynamic linker or a sanitizer may still be setting the process up.
#[inline]
pub fn has_begun() -> bool {
    BEGUN.load(Ordering::Relaxed)
}

/// [`Start::may_move`] for hooks, which must not begin the start themselves. False until it is known.
#[inline]
pub fn is_known_movable() -> bool {
    MOVABLE.load(Ordering::Relaxed)
}

/// The first call comes when the shim is loaded, or earlier from another library's constructor.
pub fn get() -> &'static Start {
    START.get_or_init(|| {
        BEGUN.store(true, Ordering::Relaxed);
        if let Err(error) = find_role() {
            // Going on, it would join the federation a second time.
            trouble::say(format_args!("a guest cannot reach its home: {error}"));
            process::exit_now(1);
        }
        state::get().mirror();
        let start = Start::note();
        // At once, since a library's constructor may be in the middle of opening its log.
        stdio::track_file_streams(start.may_move());
        MOVABLE.store(start.may_move(), Ordering::Relaxed);
        start
    })
}

impl Start {
    fn note() -> Self {
        let migrate =
            std::env::var(settings::MIGRATE).map_or(Ok(Migrate::Off), |name| name.parse());
        let movable = migrate.as_ref().is_ok_and(|migrate| *migrate != Migrate::Off);
        let read = |path: &str| movable.then(|| std::fs::read(path).ok()).flatten();
        Self {
            migrate,
            inherited: movable.then(process::descriptors).unwrap_or_default(),
            arguments: read("/proc/self/cmdline"),
            environment: read("/proc/self/environ"),
            directory: movable.then(|| std::env::current_dir().ok()).flatten(),
            input: movable.then(|| FileId::of(libc::STDIN_FILENO)).flatten(),
        }
    }

    pub fn may_move(&self) -> bool {
        self.migrate.as_ref().is_ok_and(|migrate| *migrate != Migrate::Off)
    }

    pub fn may_move_by_image(&self) -> bool {
        matches!(self.migrate, Ok(Migrate::Auto | Migrate::By(Carrier::Image)))
    }
}

#[derive(Debug, thiserror::Error)]
enum BootstrapError {
    #[error(transparent)]
    Descriptor(#[from] std::num::ParseIntError),
    #[error(transparent)]
    Link(#[from] paceline_link::Error),
    #[error(transparent)]
    Accept(#[from] std::io::Error),
    #[error("it sent no journal")]
    NoJournal,
}

/// Makes this process a guest that repeats the federate's start-up, if a supervisor started it as one.
fn find_role() -> Result<(), BootstrapError> {
    let Ok(descriptor) = std::env::var(settings::GUEST) else { return Ok(()) };
    // SAFETY: the program has not started, so it has no threads. Its children are not guests.
    unsafe { std::env::remove_var(settings::GUEST) };
    // SAFETY: the supervisor opened this descriptor for us alone.
    let bootstrap: Bootstrap =
        FORMAT.read(&mut unsafe { File::from_raw_fd(descriptor.parse()?) })?;
    // SAFETY: there are no threads, and the supervisor opened the descriptors for us alone.
    let guest = unsafe {
        let guest = become_guest(&bootstrap);
        guest.accept_home(&bootstrap)?;
        guest
    };
    let ToGuest::Journal(journal) = guest.link().receive()? else {
        return Err(BootstrapError::NoJournal);
    };
    *guest.journal.lock() = Some(journal);
    if bootstrap.terminal {
        stdio::buffer_lines();
    }
    Ok(())
}

/// Takes on the variables that belong to this host, and a guest's role.
///
/// # Safety
/// No other thread may be running.
pub unsafe fn become_guest(bootstrap: &Bootstrap) -> &'static Guest {
    for (name, value) in &bootstrap.environment {
        // SAFETY: the caller's promise.
        unsafe {
            match value {
                Some(value) => std::env::set_var(name, value),
                None => std::env::remove_var(name),
            }
        }
    }
    state::become_guest(Guest::new(bootstrap))
}
