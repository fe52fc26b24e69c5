//! Finds what a process has that an image cannot carry, and tells the RTI's from the federate's.
//!
//! A thread, descriptor or child is the RTI's if it appeared during a call that connects to it.

use std::collections::BTreeSet;
use std::os::fd::RawFd;
use std::path::Path;

use paceline_link::console::Inspection;
use paceline_link::image::{Mapping, memory_figure};
use paceline_link::socket;
use paceline_monitor::RuntimeDir;
use parking_lot::Mutex;

use super::descriptors::Descriptor;
use crate::conduct;
use crate::files::{self, mirror};
use crate::guest::Guest;
use crate::home;
use crate::system::process;
use crate::system::sanitizers;
use crate::system::stdio::FileId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Thread(i32),
    Child(i32),
    Descriptor(RawFd, FileId),
}

static RTIS: Mutex<BTreeSet<Item>> = Mutex::new(BTreeSet::new());

fn items() -> BTreeSet<Item> {
    let tasks = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let mut items: BTreeSet<Item> = BTreeSet::new();
    for task in tasks {
        let read = |file: &str| std::fs::read_to_string(task.path().join(file)).unwrap_or_default();
        // A thread that has ended since it was listed has no name.
        if !read("comm").starts_with(process::THREAD_PREFIX) && !read("comm").is_empty() {
            items
                .extend(task.file_name().to_str().and_then(|id| id.parse().ok()).map(Item::Thread));
        }
        items.extend(
            read("children").split_whitespace().filter_map(|pid| pid.parse().ok()).map(Item::Child),
        );
    }
    items.extend(
        files::open_files()
            .into_iter()
            .filter_map(|(number, _)| Some(Item::Descriptor(number, FileId::of(number)?))),
    );
    items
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

/// Whether a mapping is the record or the board, which stay with their host.
pub(super) fn is_ours(mapping: &Mapping) -> bool {
    let folder = || mirror::locally(|| RuntimeDir::choose(None).path().canonicalize());
    mapping.shared && folder().is_ok_and(|folder| Path::new(&mapping.name).starts_with(folder))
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
fn check_streams() -> Result<(), String> {
    let is_file = |number: RawFd| Path::new(&format!("/proc/self/fd/{number}")).is_file();
    if is_file(libc::STDIN_FILENO) && FileId::of(libc::STDIN_FILENO) != process::start().input {
        Err("it has reopened its standard input; redirect that in the shell instead".to_owned())
    } else if Guest::current().is_some()
        && [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(is_file) != [false; 2]
    {
        Err("it has redirected its output since it moved; do that in the shell instead".to_owned())
    } else {
        Ok(())
    }
}

/// The federate's descriptors, or why it cannot move.
pub(super) fn take() -> Result<Vec<Descriptor>, String> {
    sanitizers::against_image().map_or(Ok(()), Err)?;
    check_streams()?;
    let mut descriptors: Vec<Descriptor> = Vec::new();
    let rtis: BTreeSet<Item> = RTIS.lock().clone();
    for item in items().difference(&rtis) {
        match *item {
            Item::Thread(id) if id == process::thread_id() => {}
            Item::Thread(_) => {
                return Err("it has threads of its own; run it on one thread".to_owned());
            }
            Item::Child(pid) => {
                return Err(format!(
                    "it has a child process, {pid}; move it once that has been waited for"
                ));
            }
            Item::Descriptor(number, _) if is_plumbing(number) => {}
            Item::Descriptor(number, file) => match Descriptor::of(number) {
                Err(_) if is_leaked(number, file) => {}
                Err(reason) => return Err(format!("{reason}; move it while that is closed")),
                Ok(descriptor) => descriptors.push(descriptor.after(&descriptors)),
            },
        }
    }
    let mappings: Vec<Mapping> =
        Mapping::all("self").map_err(|error| format!("/proc does not show its memory: {error}"))?;
    if let Some(shared) = mappings
        .iter()
        .find(|it| it.shared && it.protection & libc::PROT_WRITE != 0 && !is_ours(it))
    {
        return Err(format!(
            "it writes to shared memory, {}; move it while that is unmapped",
            shared.name
        ));
    } else if std::fs::read("/proc/self/timers").is_ok_and(|timers| !timers.is_empty()) {
        return Err("it has POSIX timers; use `setitimer`, whose timers move".to_owned());
    } else if let Some(locked) = descriptors.iter().find_map(Descriptor::locked) {
        return Err(format!(
            "it holds a lock on {}; move it while that is released",
            locked.display()
        ));
    }
    Ok(descriptors)
}

/// Looks at this process.
pub fn inspect() -> Inspection {
    const LARGE: u64 = 1 << 20;
    let memory: u64 = memory_figure("/proc/self/status", "RssAnon:").unwrap_or(0);
    let mappings: Vec<Mapping> = Mapping::all("self").unwrap_or_default();
    let written = |it: &&Mapping| it.is_anonymous() && it.protection & libc::PROT_WRITE != 0;
    let mut spans: Vec<u64> = mappings.iter().filter(written).map(Mapping::size).collect();
    spans.sort_unstable_by(|a, b| b.cmp(a));
    // Which of them are in use is a guess, since asking the kernel would hold the federate up.
    let mut left: u64 = memory + memory / 8;
    spans.retain(|size| {
        *size >= LARGE && left.checked_sub(*size).inspect(|rest| left = *rest).is_some()
    });
    let numbers = files::open_files().into_iter().map(|(number, _)| number);
    let own = numbers.filter(|number| *number > libc::STDERR_FILENO);
    let open = own.filter_map(|number| Descriptor::of(number).ok()?.content());
    Inspection {
        obstacle: take().err(),
        risks: conduct::risks(),
        memory,
        spans,
        open: open.map(Into::into).collect(),
    }
}

/// In a new guest, which has none of the RTI's.
pub(super) fn forget() {
    RTIS.lock().clear();
    socket::forget_descriptors();
}
