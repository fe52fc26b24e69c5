//! The `image` carrier: the federate's process is copied, with no help from the federate.
//!
//! It forks at a tick. The child has the federate's memory and none of the RTI's threads, and stops
//! at once. The parent sends that memory to a restorer, in which the child then wakes.

mod arrival;
pub mod clocks;
mod descriptors;
mod exit_handlers;
mod kernel;
mod resource_scan;
mod snapshot;
mod stream;

use std::time::Duration;

use paceline_link::calls::Conduct;
use paceline_link::order::Endpoint;
use paceline_link::{Channel, Error, StreamKind};

pub use resource_scan::{inspect, is_the_rtis, of_the_rti, own_descriptors};

use crate::conduct;
use crate::files::mirror;
use crate::guest::Guest;
use crate::hla13::ambassador::Ambassador;
use crate::system::stdio;
use descriptors::Descriptor;
use kernel::KernelState;
use snapshot::{Forked, Snapshot};
use stream::{Restorer, stream};

const TIMEOUT: Duration = Duration::from_secs(30);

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
    let descriptors: Vec<Descriptor> = resource_scan::take()?;
    let conduct: Conduct = conduct::describe();
    let failed = |error: Error| format!("its image could not be sent: {error}");
    let mut restorer: Restorer = Channel::dial(endpoint, StreamKind::Guest, TIMEOUT)
        .map_err(|error| failed(error.into()))?;
    restorer.limit_sending(Some(TIMEOUT)).map_err(|error| failed(error.into()))?;
    let kernel: KernelState = KernelState::capture().map_err(|error| failed(error.into()))?;
    match Snapshot::fork().map_err(|error| format!("it cannot fork: {error}"))? {
        Forked::Parent(snapshot) => {
            let sent: Result<u64, String> =
                stream(snapshot, &kernel, &mut restorer).map_err(failed)?;
            sent.map(Side::Source)
        }
        Forked::Restored(handoff) => {
            restorer.abandon();
            Ok(Side::Destination(arrival::arrive(
                ambassador,
                handoff,
                &kernel,
                &descriptors,
                &conduct,
            )))
        }
    }
}
