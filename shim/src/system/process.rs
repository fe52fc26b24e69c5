//! What belongs to the whole process: how it was started, forks, and threads of our own.

use std::os::fd::RawFd;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

pub use paceline_agent::thread::{THREAD_PREFIX, is_our_thread, spawn, without_signals};
use paceline_link::settings::{self, Carrier, Migrate, ParseMigrateError};

use crate::guest::Guest;
use crate::system::stdio::FileId;

/// What must be noted before the program can change it.
pub struct Start {
    /// The setting, or what is wrong with it.
    pub migrate: Result<Migrate, ParseMigrateError>,
    pub directory: Option<PathBuf>,
    /// As `/proc` has them. Programs cut both up in place.
    pub arguments: Option<Vec<u8>>,
    pub environment: Option<Vec<u8>>,
    pub input: Option<FileId>,
    /// The descriptors that it was started with.
    pub inherited: Vec<(RawFd, Option<FileId>)>,
}

impl Start {
    pub fn may_move(&self) -> bool {
        self.migrate.as_ref().is_ok_and(|migrate| *migrate != Migrate::Off)
    }

    pub fn may_move_by_image(&self) -> bool {
        matches!(self.migrate, Ok(Migrate::Auto | Migrate::By(Carrier::Image)))
    }
}

#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = {
    extern "C" fn on_load() {
        start();
    }
    on_load
};

static STARTED: AtomicBool = AtomicBool::new(false);

#[inline]
pub fn has_started() -> bool {
    STARTED.load(Ordering::Relaxed)
}

/// Runs when we are loaded, or earlier if another library's constructor needs us.
pub fn start() -> &'static Start {
    static START: OnceLock<Start> = OnceLock::new();
    START.get_or_init(|| {
        STARTED.store(true, Ordering::Relaxed);
        Guest::bootstrap();
        let migrate: Result<Migrate, ParseMigrateError> =
            std::env::var(settings::MIGRATE).map_or(Ok(Migrate::Off), |name| name.parse());
        let movable: bool = migrate.as_ref().is_ok_and(|migrate| *migrate != Migrate::Off);
        crate::system::streams::track(movable);
        crate::conduct::watch(movable);
        let read = |path: &str| movable.then(|| std::fs::read(path).ok()).flatten();
        let inherited = movable.then(crate::files::open_files).into_iter().flatten();
        Start {
            migrate,
            inherited: inherited.map(|(number, _)| (number, FileId::of(number))).collect(),
            arguments: read("/proc/self/cmdline"),
            environment: read("/proc/self/environ"),
            directory: movable.then(|| std::env::current_dir().ok()).flatten(),
            input: movable.then(|| FileId::of(libc::STDIN_FILENO)).flatten(),
        }
    })
}

/// Tells a process from the children that it forks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Generation(u32);

static GENERATION: AtomicU32 = AtomicU32::new(0);

impl Generation {
    #[inline]
    pub fn current() -> Self {
        Self(GENERATION.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn is_current(self) -> bool {
        self == Self::current()
    }
}

/// Prepares the process for its first ambassador.
pub fn wake() {
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Ordering::Relaxed);
        crate::files::forget_all();
    }
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        crate::system::trouble::report_panics();
        // SAFETY: the handler only stores to atomics.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
    });
}

/// Empties a cell without dropping what it holds, which was left behind on another host.
///
/// # Safety
/// Nothing may be using the cell or its content.
pub unsafe fn forget<T>(cell: &OnceLock<T>) {
    // SAFETY: the caller's promise; all of a `OnceLock` may change behind a shared reference.
    unsafe {
        std::ptr::write_volatile(
            std::hint::black_box(std::ptr::from_ref(cell)).cast_mut(),
            OnceLock::new(),
        )
    }
}

/// The kernel's id of this thread. glibc has a function for it only from 2.30 on.
pub fn thread_id() -> i32 {
    // SAFETY: it has no arguments and cannot fail.
    unsafe { libc::syscall(libc::SYS_gettid) as i32 }
}

/// `umask(2)` cannot read the mask without changing it under the federate's other threads.
pub fn umask() -> Option<u32> {
    let status: Vec<u8> = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    status
        .lines()
        .find_map(|line| line.strip_prefix("Umask:"))
        .map_or(Some(0o022), |mask| u32::from_str_radix(mask.trim(), 8).ok())
}

/// Asks for short turns on the CPU, and no more of it. Since Linux 6.12 this thread then gets in
/// ahead of computing ones when it wakes, where it would wait milliseconds for their turns to end.
/// Its rests also end on time, and not up to 50 µs late.
pub fn prefer_short_turns() {
    const SIZE: u32 = size_of::<libc::sched_attr>() as u32;
    // SAFETY: zero is a valid `sched_attr`, which is as large as is said.
    unsafe {
        let mut own: libc::sched_attr = std::mem::zeroed();
        if libc::syscall(libc::SYS_sched_getattr, 0, &mut own, SIZE, 0) == 0
            && own.sched_policy == libc::SCHED_OTHER as u32
        {
            own.sched_runtime = 100_000;
            libc::syscall(libc::SYS_sched_setattr, 0, &own, 0);
        }
        libc::prctl(libc::PR_SET_TIMERSLACK, 1_000);
    }
}

/// Ends the process without running any of the federate's destructors or exit handlers, which
/// belong to whichever copy of it is current.
pub fn leave(status: i32) -> ! {
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(status) }
}
