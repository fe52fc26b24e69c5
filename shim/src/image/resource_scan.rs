//! Finds what a federate has that an image cannot carry.

use std::fs::Metadata;
use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use paceline_checkpoint::{Descriptor, Footprint, Mapping, Obstacle, Rules};
use paceline_link::failure::{Failure, Kind};
use paceline_link::files::at_home;
use paceline_link::inspection::Inspection;
use paceline_monitor::RuntimeDir;

use crate::behaviour;
use crate::system::locally::locally;
use crate::system::role::Guest;
use crate::system::rti_resources::{is_leaked, unclaimed};
use crate::system::sanitizers;
use crate::system::sockets::Socket;
use crate::system::stdio::FileId;
use crate::system::{start, state};

/// What an image of a federate leaves out, and how a federate names its files.
pub(super) struct FederateRules;

impl Rules for FederateRules {
    /// The record and the board stay with their host.
    fn leaves_mapping(&self, mapping: &Mapping) -> bool {
        let folder = || locally(|| RuntimeDir::choose(None).path().canonicalize());
        mapping.shared && folder().is_ok_and(|folder| Path::new(&mapping.name).starts_with(folder))
    }

    fn may_leave_descriptor(&self, number: RawFd, file: FileId) -> bool {
        is_leaked(number, file)
    }

    fn portable_path(&self, path: &Path) -> PathBuf {
        at_home(path)
    }

    fn metadata(&self, path: &Path) -> Option<Metadata> {
        locally(|| path.metadata().ok())
    }
}

/// A guest's standard streams lead to those that its home has, whatever it had made of them since.
fn check_streams() -> Result<(), Failure> {
    let is_file = |number: RawFd| Path::new(&format!("/proc/self/fd/{number}")).is_file();
    if is_file(libc::STDIN_FILENO) && FileId::of(libc::STDIN_FILENO) != start::get().input {
        Err(unsupported("it has reopened its standard input; redirect that in the shell instead"))
    } else if state::guest().is_some_and(Guest::is_this_process)
        && [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(is_file) != [false; 2]
    {
        Err(unsupported(
            "it has redirected its output since it moved; do that in the shell instead",
        ))
    } else {
        Ok(())
    }
}

/// None of these is permanent, since under `auto` another try may use the callbacks.
fn unsupported(reason: impl Into<String>) -> Failure {
    Kind::Unsupported.transient(reason)
}

/// The federate's descriptors, or why it cannot move.
pub(super) fn take() -> Result<Vec<Descriptor>, Failure> {
    if let Some(reason) = sanitizers::against_image() {
        return Err(unsupported(reason));
    }
    check_streams()?;
    paceline_checkpoint::scan(&unclaimed(), &FederateRules).map_err(explain)
}

/// `/proc` names a socket only by its inode, which tells a user nothing.
fn explain(obstacle: Obstacle) -> Failure {
    if let Obstacle::Descriptor { number, .. } = obstacle
        && let Some(socket) = Socket::of(number)
    {
        return unsupported(format!(
            "it has {socket}, as descriptor {number}; move it while that is closed"
        ));
    }
    unsupported(obstacle.to_string())
}

/// Looks at this process.
pub fn inspect() -> Inspection {
    let Footprint { memory, spans, open } = Footprint::measure(&FederateRules);
    Inspection {
        obstacle: take().err(),
        risks: behaviour::risks(),
        memory,
        spans,
        open: open.into_iter().map(Into::into).collect(),
    }
}
