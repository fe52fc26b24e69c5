//! The first steps of a process that has woken in a restorer.

use std::os::fd::RawFd;

use paceline_agent::image::restore_failure;
use paceline_checkpoint::{Descriptor, Handoff, KernelState};
use paceline_link::FORMAT;
use paceline_link::calls::Behaviour;
use paceline_link::console::Bootstrap;
use paceline_link::failure::Failure;

use super::clocks::Readings;
use super::exit_handlers;
use crate::behaviour;
use crate::system::role::Guest;
use crate::system::{process, start};

/// A copy that its home has called, and has yet to make the federate.
pub struct Restored {
    pub guest: &'static Guest,
    /// Whether it has all that the original had.
    pub fit: Result<(), Failure>,
    kernel: KernelState,
}

impl Restored {
    /// After the commit, its timers run and its signals come.
    pub fn resume(self) {
        // SAFETY: only the restored copy has one of these.
        unsafe { self.kernel.restore_signals() };
    }
}

/// This copy exits if it cannot reach its home.
pub(super) fn arrive(
    handoff: Handoff,
    kernel: KernelState,
    clocks: &Readings,
    descriptors: &[Descriptor],
    before: &Behaviour,
    rti: Option<*const std::ffi::c_void>,
) -> Restored {
    // SAFETY: only the restored copy has a handoff.
    unsafe { kernel.restore_thread() };
    clocks.continue_here();
    let mut bootstrap: Bootstrap =
        FORMAT.decode(&handoff.into_payload()).unwrap_or_else(|_| process::exit_now(1));
    // SAFETY: this process has one thread.
    let guest = unsafe {
        if let Some(address) = rti {
            exit_handlers::silence_rti(address);
        }
        start::become_guest(&bootstrap)
    };

    // What the supervisor gave us may have numbers that the federate uses.
    let above: RawFd = descriptors
        .iter()
        .map(|descriptor| descriptor.number)
        .fold(libc::STDERR_FILENO, RawFd::max)
        + 1;
    for given in bootstrap.outputs.iter_mut().chain([&mut bootstrap.acceptor]) {
        // SAFETY: the descriptor is ours.
        unsafe {
            libc::close(std::mem::replace(given, libc::fcntl(*given, libc::F_DUPFD_CLOEXEC, above)))
        };
    }
    let fit = kernel
        .restore_directory()
        // SAFETY: they are in order, and this process's own have been moved above them.
        .and_then(|()| descriptors.iter().try_for_each(|it| unsafe { it.reopen() }))
        .map_err(restore_failure)
        .and_then(|()| behaviour::check_viewers(before));
    behaviour::continue_contacts(before);
    // SAFETY: the supervisor opened those descriptors for us alone.
    if unsafe { guest.accept_home(&bootstrap) }.is_err() {
        process::exit_now(1);
    }
    Restored { guest, fit, kernel }
}
