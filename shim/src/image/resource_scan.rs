//! Finds what a process has that an image cannot carry, and tells the RTI's from the federate's.
//!
//! A thread, descriptor or child is the RTI's if it appeared during a call that connects to it.

use std::collections::BTreeSet;
use std::fs::Metadata;
use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use paceline_checkpoint::{Descriptor, Footprint, Mapping, Obstacle, Resource as Item, Rules};
use paceline_link::failure::{Failure, Kind};
use paceline_link::files::at_home;
use paceline_link::inspection::Inspection;
use paceline_link::socket;
use paceline_monitor::RuntimeDir;
use parking_lot::Mutex;

use crate::conduct;
use crate::files::{self, mirror};
use crate::guest::Guest;
use crate::home;
use crate::system::process;
use crate::system::sanitizers;
use crate::system::sockets::Socket;
use crate::system::stdio::FileId;

static RTIS: Mutex<BTreeSet<Item>> = Mutex::new(BTreeSet::new());

fn items() -> BTreeSet<Item> {
    paceline_checkpoint::resources(process::THREAD_PREFIX)
}

/// Makes a call that may connect to the RTI, and notes what it leaves, also if it throws.
pub fn of_the_rti<T>(call: impl FnOnce() -> T) -> T {
    struct Before(BTreeSet<Item>);
    impl Drop for Before {
        fn drop(&mut self) {
            RTIS.lock().extend(items().difference(&self.0));
        }
    }
    let _before: Option<Before> = process::start().may_move().then(|| Before(items()));
    call()
}

/// Whether the RTI started this thread.
pub fn is_the_rtis(thread: i32) -> bool {
    RTIS.lock().contains(&Item::Thread(thread))
}

fn is_plumbing(number: RawFd) -> bool {
    number <= libc::STDERR_FILENO || socket::is_ours(number) || home::is_wakeup(number)
}

/// The descriptors that are the federate's own, without its standard streams.
pub fn own_descriptors() -> Vec<RawFd> {
    let rtis: BTreeSet<Item> = RTIS.lock().clone();
    let is_own = |number: RawFd, file: FileId| {
        !(is_plumbing(number)
            || is_leaked(number, file)
            || rtis.contains(&Item::Descriptor(number, file))
            || (0..=libc::STDERR_FILENO).any(|stream| FileId::of(stream) == Some(file)))
    };
    let numbers = files::open_files().into_iter().map(|(number, _)| number);
    numbers.filter(|number| FileId::of(*number).is_some_and(|file| is_own(*number, file))).collect()
}

/// What an image of a federate leaves out, and how a federate names its files.
pub(super) struct FederateRules;

impl Rules for FederateRules {
    /// The record and the board stay with their host.
    fn leaves_mapping(&self, mapping: &Mapping) -> bool {
        let folder = || mirror::locally(|| RuntimeDir::choose(None).path().canonicalize());
        mapping.shared && folder().is_ok_and(|folder| Path::new(&mapping.name).starts_with(folder))
    }

    fn may_leave_descriptor(&self, number: RawFd, file: FileId) -> bool {
        is_leaked(number, file)
    }

    fn portable_path(&self, path: &Path) -> PathBuf {
        at_home(path)
    }

    fn metadata(&self, path: &Path) -> Option<Metadata> {
        mirror::locally(|| path.metadata().ok())
    }
}

/// Whether a descriptor only slipped through from a terminal, an editor or a batch system. It then
/// stays open at home. One that is meant for a program has a number that a shell can redirect, or is
/// named in its arguments or environment.
fn is_leaked(number: RawFd, file: FileId) -> bool {
    let start: &process::Start = process::start();
    let words = [&start.arguments, &start.environment].into_iter().flatten();
    let mut endings = words
        .flat_map(|all| all.split(|byte| *byte == 0))
        .filter_map(|word| word.rsplit(|byte| b"=/".contains(byte)).next());
    number > 9
        && start.inherited.contains(&(number, Some(file)))
        && !endings.any(|ending| ending == number.to_string().as_bytes())
}

/// A guest's standard streams lead to those that its home has, whatever it had made of them since.
fn check_streams() -> Result<(), Failure> {
    let is_file = |number: RawFd| Path::new(&format!("/proc/self/fd/{number}")).is_file();
    if is_file(libc::STDIN_FILENO) && FileId::of(libc::STDIN_FILENO) != process::start().input {
        Err(unsupported("it has reopened its standard input; redirect that in the shell instead"))
    } else if Guest::current().is_some()
        && [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(is_file) != [false; 2]
    {
        Err(unsupported(
            "it has redirected its output since it moved; do that in the shell instead",
        ))
    } else {
        Ok(())
    }
}

/// None of these is permanent, since under `auto` another try may use the callbacks.
fn unsupported(reason: impl Into<String>) -> Failure {
    Kind::Unsupported.transient(reason)
}

/// The federate's descriptors, or why it cannot move.
pub(super) fn take() -> Result<Vec<Descriptor>, Failure> {
    if let Some(reason) = sanitizers::against_image() {
        return Err(unsupported(reason));
    }
    check_streams()?;
    let mut needed = &items() - &RTIS.lock();
    needed.retain(|item| !matches!(item, Item::Descriptor(number, _) if is_plumbing(*number)));
    paceline_checkpoint::scan(&needed, &FederateRules).map_err(explain)
}

/// `/proc` names a socket only by its inode, which tells a user nothing.
fn explain(obstacle: Obstacle) -> Failure {
    if let Obstacle::Descriptor { number, .. } = obstacle
        && let Some(socket) = Socket::of(number)
    {
        return unsupported(format!(
            "it has {socket}, as descriptor {number}; move it while that is closed"
        ));
    }
    unsupported(obstacle.to_string())
}

/// Looks at this process.
pub fn inspect() -> Inspection {
    let Footprint { memory, spans, open } = Footprint::measure(&FederateRules);
    Inspection {
        obstacle: take().err(),
        risks: conduct::risks(),
        memory,
        spans,
        open: open.into_iter().map(Into::into).collect(),
    }
}

/// In a new guest, which has none of the RTI's.
pub(super) fn forget() {
    RTIS.lock().clear();
    socket::forget_descriptors();
}
