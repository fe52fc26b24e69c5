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

use std::os::fd::RawFd;
use std::time::Duration;

use paceline_link::image::{FromRestorer, Layout, Machine, Mapping, PAGE, ToRestorer};
use paceline_link::order::Berth;
use paceline_link::{Channel, Error};

pub use census::{obstacle, of_the_rti};

use crate::ambassador::Ambassador;
use crate::guest::Guest;
use crate::stdio;
use descriptors::Descriptor;
use kernel::KernelState;
use snapshot::{Forked, Snapshot};

const PATIENCE: Duration = Duration::from_secs(30);

/// Small enough to stay in the cache from reading to encrypting.
const CHUNK: u64 = 256 << 10;

type Restorer = Channel<ToRestorer, FromRestorer>;

/// Which of the two copies [`send`] has returned in.
pub enum Side {
    /// The original, which has sent this many bytes.
    Source(u64),
    /// The copy, which is now the federate. Descriptors that the shim held before are void.
    Destination(&'static Guest),
}

/// Copies this process to a berth. `ours` are the shim's own descriptors.
pub fn send(ambassador: &Ambassador, berth: &Berth, ours: &[RawFd]) -> Result<Side, String> {
    stdio::flush();
    let descriptors: Vec<Descriptor> = census::take(ours)?;
    let failed = |error: Error| format!("its image could not be sent: {error}");
    let mut restorer: Restorer = Channel::dial(berth.address, &berth.ticket, PATIENCE)
        .map_err(|error| failed(error.into()))?;
    restorer.limit_sending(Some(PATIENCE)).map_err(|error| failed(error.into()))?;
    let kernel: KernelState = KernelState::capture().map_err(|error| failed(error.into()))?;
    match Snapshot::fork().map_err(|error| format!("it cannot fork: {error}"))? {
        Forked::Parent(snapshot) => {
            let sent: Result<u64, String> =
                stream(&snapshot, &kernel, &mut restorer).map_err(failed)?;
            sent.map(Side::Source)
        }
        Forked::Restored(handoff) => {
            restorer.abandon();
            Ok(Side::Destination(arrival::arrive(ambassador, handoff, &kernel, &descriptors)))
        }
    }
}

/// The inner error is the restorer's refusal.
fn stream(
    snapshot: &Snapshot,
    kernel: &KernelState,
    restorer: &mut Restorer,
) -> Result<Result<u64, String>, Error> {
    let answer = |restorer: &mut Restorer| {
        restorer
            .receive_within(PATIENCE)
            .map(|it| it.unwrap_or(Err("the restorer there does not answer".to_owned())))
    };
    let mappings: Vec<Mapping> = Mapping::all(snapshot.pid)?
        .into_iter()
        .filter(|mapping| !census::is_ours(mapping))
        .collect();
    let (resident, landmarks, thread): (u64, [u64; 11], u64) =
        (kernel.resident, kernel.landmarks(snapshot.heap_end), kernel.thread);
    let layout: Layout = Layout {
        machine: Machine::this()?,
        mappings: mappings.clone(),
        resident,
        landmarks,
        thread,
        stack: snapshot.stack,
    };
    restorer.send(&ToRestorer::Layout(layout.into()))?;
    if let Err(refusal) = answer(restorer)? {
        return Ok(Err(refusal));
    }

    let (mut buffer, mut sent): (Vec<u8>, u64) = (vec![0; CHUNK as usize], 0);
    for mapping in mappings.iter().filter(|mapping| mapping.has_content()) {
        for start in mapping.range.clone().step_by(CHUNK as usize) {
            let chunk: &mut [u8] = &mut buffer[..CHUNK.min(mapping.range.end - start) as usize];
            snapshot.read(start, chunk)?;
            let zero: Vec<bool> =
                chunk.chunks(PAGE as usize).map(|page| page == [0; PAGE as usize]).collect();
            let mut offset: usize = 0;
            for run in zero.chunk_by(|a, b| a == b) {
                let bytes: &[u8] = &chunk[offset..][..run.len() * PAGE as usize];
                if !run[0] {
                    restorer
                        .send(&ToRestorer::Bytes(start + offset as u64, bytes.to_vec().into()))?;
                    sent += bytes.len() as u64;
                }
                offset += bytes.len();
            }
        }
    }
    restorer.send(&ToRestorer::End)?;
    Ok(answer(restorer)?.map(|()| sent))
}
