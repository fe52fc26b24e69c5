//! Why a tree cannot be stopped, dumped or restored.

use std::io;
use std::os::fd::RawFd;
use std::path::PathBuf;

use crate::error::Mismatch;

pub type Result<T> = std::result::Result<T, Error>;

/// After any of these, a tree that was stopped can still be resumed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A process has something that an image cannot carry.
    #[error("process {pid} {obstacle}")]
    Refused {
        /// Which process.
        pid: i32,
        /// What it has.
        obstacle: Obstacle,
    },
    /// This host's CPU is too unlike the one that the tree ran on.
    #[error(transparent)]
    Cpu(#[from] Mismatch),
    /// A mapped file has another size or time of change here.
    #[error("{} is not the file that was mapped; put the same file there", .0.display())]
    FileDiffers(PathBuf),
    /// A process or a thread cannot have its old id.
    #[error("the id {0} is taken")]
    IdTaken(i32),
    /// The image cannot be read, or is of another version.
    #[error("the image cannot be read: {0}")]
    Unreadable(#[from] paceline_wire::Error),
    /// The image is not as it was written.
    #[error("the image is damaged: {0}")]
    Damaged(&'static str),
    /// A system call has failed.
    #[error("cannot {step}: {source}")]
    System {
        /// What was being done.
        step: String,
        /// How it failed.
        source: io::Error,
    },
}

/// What an image cannot carry. Each message explains its fields, and ends with the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Obstacle {
    #[error("is stopped; continue it first")]
    Stopped,
    #[error("is traced by process {0}; detach that debugger first")]
    Traced(i32),
    #[error("has ended its main thread; have that wait for the others")]
    MainThreadEnded,
    #[error("has a seccomp filter of its own; run it without")]
    Seccomp,
    #[error("runs as another user; run all of it as one")]
    OtherUser,
    #[error("has a {0} namespace of its own; run it without")]
    Namespace(&'static str),
    #[error("has a thread with its own {0}; start its threads with pthread_create")]
    Unshared(&'static str),
    #[error(
        "has a thread, {0}, in a wait that was interrupted before; try again when that has ended"
    )]
    UnknownWait(i32),
    #[error("has a timer on a thread's CPU clock; use the process's")]
    ThreadCpuTimer,
    #[error("has changed its root folder; run it without chroot")]
    ChangedRoot,
    #[error("works in a folder that has been removed; have it change to another")]
    FolderRemoved,
    #[error("has {name} mapped {how}; move it while that is unmapped")]
    Mapping { name: String, how: String },
    #[error("has {what} as descriptor {number}; move it while that is closed")]
    Descriptor { number: RawFd, what: String },
}

impl Obstacle {
    pub(crate) fn of(self, pid: i32) -> Error {
        Error::Refused { pid, obstacle: self }
    }
}

/// Says which step an error of the system belongs to.
pub(crate) trait Step<T> {
    fn step(self, step: &str) -> Result<T>;
}

impl<T, E: Into<io::Error>> Step<T> for std::result::Result<T, E> {
    fn step(self, step: &str) -> Result<T> {
        self.map_err(|error| Error::System { step: step.to_owned(), source: error.into() })
    }
}
