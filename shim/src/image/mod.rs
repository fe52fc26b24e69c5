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
use paceline_link::calls::Behaviour;
use paceline_link::failure::{Failure, Kind};
use paceline_link::order::Endpoint;

pub use arrival::Restored;
pub use resource_scan::inspect;

use crate::behaviour;
use crate::files::mirror;
use crate::system::stdio;
use clocks::Readings;
use resource_scan::FederateRules;

/// Which of the two copies [`send`] has returned in.
pub enum Side {
    /// The original, which has sent this many bytes.
    Source(u64),
    /// The copy, which is now a guest. Descriptors that the shim held before are void.
    Destination(Box<Restored>),
}

/// Copies this process to an endpoint. `rti` is an address inside the RTI's library.
pub fn send(endpoint: &Endpoint, rti: Option<*const std::ffi::c_void>) -> Result<Side, Failure> {
    stdio::flush();
    // First, since it brings the names of open files up to date.
    mirror::flush()?;
    let descriptors: Vec<Descriptor> = resource_scan::take()?;
    let behaviour: Behaviour = behaviour::describe();
    let failed = |error: TransferError| error.into_failure();
    let mut restorer = ImageSender::dial(endpoint).map_err(failed)?;
    let kernel = KernelState::capture().map_err(|error| failed(Error::Io(error).into()))?;
    let clocks = Readings::now();
    // SAFETY: `arrive` restores the thread, and forgets what the copy does not have.
    match unsafe { Snapshot::fork() }
        .map_err(|error| Kind::System.transient(format!("it cannot fork: {error}")))?
    {
        Forked::Parent(snapshot) => {
            let sent = dump(snapshot, &kernel, &FederateRules, &mut restorer).map_err(failed)?;
            restorer.confirm().map_err(failed)?;
            Ok(Side::Source(sent))
        }
        Forked::Restored(handoff) => {
            restorer.abandon();
            let restored = arrival::arrive(handoff, kernel, &clocks, &descriptors, &behaviour, rti);
            Ok(Side::Destination(restored.into()))
        }
    }
}
