//! The first steps of a process that has woken in a restorer.

use std::os::fd::RawFd;

use paceline_agent::image::restore_failure;
use paceline_checkpoint::{Descriptor, Handoff, KernelState};
use paceline_link::FORMAT;
use paceline_link::calls::Conduct;
use paceline_link::console::Bootstrap;

use super::clocks::Readings;
use super::{exit_handlers, resource_scan};
use crate::conduct;
use crate::guest::{Guest, settle_in};
use crate::hla13::ambassador::Ambassador;
use crate::home;
use crate::pacing;
use crate::system::process;

/// Returns once the home has committed. Otherwise this copy exits.
pub fn arrive(
    ambassador: &Ambassador,
    handoff: Handoff,
    kernel: &KernelState,
    clocks: &Readings,
    descriptors: &[Descriptor],
    before: &Conduct,
) -> &'static Guest {
    // SAFETY: only the restored copy has a handoff.
    unsafe { kernel.restore_thread() };
    clocks.continue_here();
    let mut bootstrap: Bootstrap =
        FORMAT.decode(&handoff.into_payload()).unwrap_or_else(|_| process::leave(1));
    // SAFETY: this process has one thread, which is not using any of these.
    unsafe {
        settle_in(&bootstrap);
        ambassador.meter.forget_record();
        pacing::forget_board();
        home::forget_signals();
        exit_handlers::silence_rti(ambassador.rti.abi);
    }
    resource_scan::forget();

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
    let fit: Result<(), String> = kernel
        .restore_directory()
        // SAFETY: they are in order, and this process's own have been moved above them.
        .and_then(|()| descriptors.iter().try_for_each(|it| unsafe { it.reopen() }))
        .map_err(|error| restore_failure(error).reason)
        .and_then(|()| conduct::check_viewers(before));
    conduct::settle(before);
    let guest: &'static Guest = Guest::resume(ambassador, bootstrap, fit);
    // SAFETY: as for the thread.
    unsafe { kernel.restore_signals() };
    guest
}
