//! Watches a movable federate for conduct that a move would upset: how it paces itself, whom it
//! talks to, and which files it keeps open.

mod contacts;
mod pace;
pub mod waits;

use std::cell::Cell;
use std::os::fd::RawFd;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use paceline_link::calls::Conduct;
use paceline_link::inspection::Risks;

use crate::files;
use crate::system::place::Place;
use crate::system::rti_resources;
use crate::system::sanitizers;
use crate::system::sockets::Socket;
use crate::system::start;
use crate::system::stdio::FileId;

pub use contacts::{check_viewers, settle};
pub use waits::RtiCall;

static WATCHING: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Where this thread was when it called the innermost service that is under way.
    static CALLER: Cell<Option<Place>> = const { Cell::new(None) };
}

pub fn watch(on: bool) {
    if on {
        contacts::note_home();
    }
    WATCHING.store(on, Ordering::Relaxed);
}

#[inline]
pub fn is_watching() -> bool {
    WATCHING.load(Ordering::Relaxed)
}

/// Whether the federate's own code is running, and not ours or the RTI's on its behalf.
#[inline]
fn is_the_federate() -> bool {
    is_watching()
        && matches!(
            (CALLER.get(), Place::current()),
            (None, Place::Outermost) | (Some(Place::Outermost), Place::Callback)
        )
}

/// Makes a call on the RTI. `kind` is asked after an outermost one.
#[inline]
pub fn during<T>(call: impl FnOnce() -> T, kind: impl FnOnce() -> RtiCall) -> T {
    struct Return(Option<Place>);
    impl Drop for Return {
        fn drop(&mut self) {
            CALLER.set(self.0);
        }
    }
    let outer = Return(CALLER.replace(Some(Place::current())));
    let returned = call();
    if outer.0.is_none() {
        waits::note_service(kind());
    }
    returned
}

/// What speaks against moving this process.
pub fn risks() -> Risks {
    let own: Vec<RawFd> = rti_resources::own_descriptors();
    let sockets: Vec<Socket> = own.into_iter().filter_map(Socket::of).collect();
    Risks {
        always: contacts::local_warning().or_else(sanitizers::warning),
        by_callbacks: [waits::warning(), contacts::socket_warning(&sockets)]
            .into_iter()
            .flatten()
            .collect(),
        against_callbacks: contacts::client_obstacle(&sockets)
            .map(|it| paceline_link::failure::Kind::Unsupported.transient(it)),
    }
}

/// What the next copy of the federate must live up to.
pub fn describe() -> Conduct {
    let unopened: Vec<PathBuf> = files::with(|files| files.backups.paths().cloned().collect());
    Conduct {
        home_network: contacts::home_network(),
        viewers: contacts::viewers(),
        outputs: outputs().into_iter().chain(unopened).map(Into::into).collect(),
        longest_sleep: waits::longest(),
        keeps_schedule: waits::warning().is_some(),
    }
}

/// The files that the federate has opened for writing, and not closed or removed.
pub fn outputs() -> Vec<PathBuf> {
    use std::os::unix::fs::MetadataExt;
    let own: Vec<RawFd> = rti_resources::own_descriptors();
    let is_output = |number: RawFd| {
        let found = std::fs::metadata(format!("/proc/self/fd/{number}"));
        let file: Option<FileId> = FileId::of(number);
        // SAFETY: it changes nothing.
        let flags: i32 = unsafe { libc::fcntl(number, libc::F_GETFL) };
        (own.contains(&number) || [libc::STDOUT_FILENO, libc::STDERR_FILENO].contains(&number))
            && flags & libc::O_ACCMODE != libc::O_RDONLY
            && found.is_ok_and(|found| found.is_file() && found.nlink() > 0)
            && !start::get().inherited.iter().any(|(_, inherited)| Some(*inherited) == file)
    };
    let open = files::open_files().into_iter();
    open.filter(|(number, _)| is_output(*number)).map(|(_, path)| path).collect()
}
