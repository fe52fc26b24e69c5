//! The `image` carrier: the federate's process is copied, with no help from the federate.
//!
//! It forks at a tick. The child has the federate's memory and none of the RTI's threads, and stops
//! at once. The parent sends that memory to a restorer, in which the child then wakes.

mod arrival;
mod census;
pub mod clocks;
mod descriptors;
mod farewells;
mod kernel;
mod snapshot;
mod stream;

use std::time::Duration;

use paceline_link::calls::Conduct;
use paceline_link::order::Berth;
use paceline_link::{Channel, Error, Lane};

pub use census::{inspect, is_the_rtis, of_the_rti, own_descriptors};

use crate::ambassador::Ambassador;
use crate::files::mirror;
use crate::guest::Guest;
use crate::{conduct, stdio};
use descriptors::Descriptor;
use kernel::KernelState;
use snapshot::{Forked, Snapshot};
use stream::{Restorer, stream};

const PATIENCE: Duration = Duration::from_secs(30);

/// Which of the two copies [`send`] has returned in.
pub enum Side {
    /// The original, which has sent this many bytes.
    Source(u64),
    /// The copy, which is now the federate. Descriptors that the shim held before are void.
    Destination(&'static Guest),
}

/// Copies this process to a berth.
pub fn send(ambassador: &Ambassador, berth: &Berth) -> Result<Side, String> {
    stdio::flush();
    // First, since it brings the names of open files up to date.
    mirror::flush()?;
    let descriptors: Vec<Descriptor> = census::take()?;
    let conduct: Conduct = conduct::describe();
    let failed = |error: Error| format!("its image could not be sent: {error}");
    let mut restorer: Restorer =
        Channel::dial(berth, Lane::Guest, PATIENCE).map_err(|error| failed(error.into()))?;
    restorer.limit_sending(Some(PATIENCE)).map_err(|error| failed(error.into()))?;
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
