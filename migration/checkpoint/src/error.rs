//! Why a process cannot be dumped or restored. The messages call the process "it", and the host
//! that restores it "there".

use std::io;
use std::os::fd::RawFd;
use std::path::PathBuf;

/// What a process has that an image cannot carry.
#[derive(Debug, thiserror::Error)]
pub enum Obstacle {
    /// A thread beside the one that takes the image.
    #[error("it has threads of its own; run it on one thread")]
    Threads,
    /// A child, by its id.
    #[error("it has a child process, {0}; move it once that has been waited for")]
    Child(i32),
    /// A descriptor that cannot be opened again by a path.
    #[error("it has {} open as descriptor {number}; move it while that is closed", path.display())]
    Descriptor {
        /// Its number.
        number: RawFd,
        /// What `/proc` calls it.
        path: PathBuf,
    },
    /// A writable shared mapping, by its name.
    #[error("it writes to shared memory, {0}; move it while that is unmapped")]
    SharedMemory(String),
    /// Timers from `timer_create`.
    #[error("it has POSIX timers; use `setitimer`, whose timers move")]
    Timers,
    /// A lock on this file.
    #[error("it holds a lock on {}; move it while that is released", .0.display())]
    Lock(PathBuf),
    /// Its mappings cannot be listed.
    #[error("/proc does not show its memory: {0}")]
    HiddenMemory(io::Error),
}

/// How a host differs from what a running program relies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    /// An instruction set is missing.
    #[error("the CPU there lacks instructions that the one here has")]
    Instructions,
    /// Saving the registers takes more room.
    #[error("the CPU there has more registers than its libraries have made room for")]
    Registers,
    /// The vDSO differs.
    #[error("the kernel there has another vDSO")]
    Vdso,
}

/// Why a dump or a restore failed, apart from the errors of its sink or source.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// `/proc` or the snapshot's memory could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The restoring host cannot run the program.
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// The restoring host has too little memory.
    #[error("it needs {needed} MiB, and {available} MiB are available there")]
    TooLarge {
        /// In MiB.
        needed: u64,
        /// In MiB.
        available: u64,
    },
    /// No range of addresses is free both in the image and in the restorer.
    #[error("its image leaves no room to restore it from")]
    NoAddresses,
    /// Memory could not be mapped.
    #[error("there is no memory there for its image: {0}")]
    MapMemory(io::Error),
    /// A file could not be mapped.
    #[error("a file cannot be mapped there: {0}")]
    MapFile(io::Error),
    /// The script does not fit its memory.
    #[error("the restorer's script is too long")]
    ScriptTooLong,
    /// The script's memory could not be made executable.
    #[error("this host does not let the restorer run: {0}")]
    NotExecutable(io::Error),
    /// The first record is not a layout.
    #[error("the image has no layout")]
    NoLayout,
    /// A later record is a layout.
    #[error("the image has two layouts")]
    SecondLayout,
    /// A list that has an entry for each mapping has more or fewer.
    #[error("its image is damaged")]
    Inconsistent,
    /// A record has bytes for an address that takes none.
    #[error("the image has bytes outside its mappings")]
    StrayBytes,
    /// The bytes do not match their checksum.
    #[error("its image was damaged on the way")]
    Checksum,
    /// The restored process cannot enter its working directory.
    #[error("its working directory {} cannot be entered there: {}", .0.display(), .1)]
    Directory(PathBuf, io::Error),
    /// The restored process cannot open one of its files again.
    #[error("its open file {} is not the same there: {}", .0.display(), .1)]
    OpenFile(PathBuf, io::Error),
}
