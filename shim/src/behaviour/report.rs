//! Starts the watching, and sums up what it has seen for a move.

use std::os::fd::RawFd;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paceline_checkpoint::FileId;
use paceline_link::calls::Behaviour;
use paceline_link::files::path_of;
use paceline_link::inspection::Risks;

use super::observed::OBSERVED;
use super::{network, time};
use crate::files;
use crate::system::descriptors::{OpenMode, open_files};
use crate::system::rti_resources::own_descriptors;
use crate::system::sockets::Socket;
use crate::system::{sanitizers, start};

/// What speaks against moving this process.
pub fn risks() -> Risks {
    let sockets: Vec<Socket> = network::own_sockets();
    let by_callbacks = [time::warning(), network::socket_warning(&sockets)];
    Risks {
        always: network::local_warning().or_else(sanitizers::warning),
        by_callbacks: by_callbacks.into_iter().flatten().collect(),
        against_callbacks: network::client_obstacle(&sockets),
    }
}

/// What the next copy of the federate must be able to go on with.
pub fn describe() -> Behaviour {
    let unopened: Vec<PathBuf> = files::with(|files| files.backups.paths().cloned().collect());
    let home_network = OBSERVED.home_network.lock().clone();
    Behaviour {
        home_network,
        viewers: network::viewers(),
        outputs: outputs().into_iter().chain(unopened).map(Into::into).collect(),
        longest_sleep: Duration::from_nanos(OBSERVED.longest_sleep.load(Relaxed) as u64),
        keeps_schedule: OBSERVED.keeps_schedule.load(Relaxed),
    }
}

/// The files that the federate has opened for writing, and not closed or removed.
pub fn outputs() -> Vec<PathBuf> {
    let mut candidates: Vec<RawFd> = own_descriptors();
    candidates.extend([libc::STDOUT_FILENO, libc::STDERR_FILENO]);
    let outputs = open_files().into_iter();
    let outputs = outputs.filter(|(number, _)| candidates.contains(number) && is_output(*number));
    outputs.map(|(_, path)| path).collect()
}

fn is_output(number: RawFd) -> bool {
    let file: Option<FileId> = FileId::of(number);
    OpenMode::of(number).is_some_and(|mode| mode.writes)
        && path_of(&number).metadata().is_ok_and(|found| found.is_file() && found.nlink() > 0)
        && !start::get().inherited.iter().any(|(_, inherited)| Some(*inherited) == file)
}
