//! The `image` carrier: the federate's process is copied, with no help from the federate.
//!
//! It forks at a tick. The child has the federate's memory and none of the RTI's threads, and stops
//! at once. The parent sends that memory to a restorer, in which the child then wakes.

mod arrival;
pub mod clocks;
mod exit_handlers;
mod resource_scan;

use paceline_agent::image::{ImageSender, TransferError};
use paceline_checkpoint::{Descriptor, Error, Forked, KernelState, Snapshot, dump};
use paceline_link::calls::Conduct;
use paceline_link::order::Endpoint;

pub use resource_scan::{inspect, is_the_rtis, of_the_rti, own_descriptors};

use crate::conduct;
use crate::files::mirror;
use crate::guest::Guest;
use crate::hla13::ambassador::Ambassador;
use crate::system::stdio;
use clocks::Readings;
use resource_scan::FederateRules;

/// Which of the two copies [`send`] has returned in.
pub enum Side {
    /// The original, which has sent this many bytes.
    Source(u64),
    /// The copy, which is now the federate. Descriptors that the shim held before are void.
    Destination(&'static Guest),
}

/// Copies this process to an endpoint.
pub fn send(ambassador: &Ambassador, endpoint: &Endpoint) -> Result<Side, String> {
    stdio::flush();
    // First, since it brings the names of open files up to date.
    mirror::flush()?;
    let descriptors: Vec<Descriptor> = resource_scan::take().map_err(|failure| failure.reason)?;
    let conduct: Conduct = conduct::describe();
    let failed = |error: TransferError| error.into_failure().reason;
    let mut restorer = ImageSender::dial(endpoint).map_err(failed)?;
    let kernel = KernelState::capture().map_err(|error| failed(Error::Io(error).into()))?;
    let clocks = Readings::now();
    // SAFETY: `arrive` restores the thread, and forgets what the copy does not have.
    match unsafe { Snapshot::fork() }.map_err(|error| format!("it cannot fork: {error}"))? {
        Forked::Parent(snapshot) => {
            let sent = dump(snapshot, &kernel, &FederateRules, &mut restorer).map_err(failed)?;
            restorer.confirm().map_err(failed)?;
            Ok(Side::Source(sent))
        }
        Forked::Restored(handoff) => {
            restorer.abandon();
            Ok(Side::Destination(arrival::arrive(
                ambassador,
                handoff,
                &kernel,
                &clocks,
                &descriptors,
                &conduct,
            )))
        }
    }
}
