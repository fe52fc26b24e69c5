//! The first steps of a process that has woken in a restorer.

use std::os::fd::RawFd;

use paceline_link::FORMAT;
use paceline_link::calls::Conduct;
use paceline_link::console::Bootstrap;
use paceline_link::image::Handoff;

use super::descriptors::Descriptor;
use super::kernel::KernelState;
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
    descriptors: &[Descriptor],
    before: &Conduct,
) -> &'static Guest {
    kernel.restore_thread();
    let Handoff { remains: [remains, size], bootstrap: [frame, length] } = handoff;
    // SAFETY: the restorer has left the frame in its remains, of which nothing else is needed.
    let mut bootstrap: Bootstrap = unsafe {
        let bootstrap =
            FORMAT.decode(std::slice::from_raw_parts(frame as *const u8, length as usize));
        libc::munmap(remains as *mut _, size as usize);
        bootstrap.unwrap_or_else(|_| process::leave(1))
    };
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
        .and_then(|()| descriptors.iter().try_for_each(Descriptor::reopen))
        .and_then(|()| conduct::check_viewers(before));
    conduct::settle(before);
    let guest: &'static Guest = Guest::resume(ambassador, bootstrap, fit);
    kernel.restore_signals();
    guest
}
