//! Descriptors that lead out of the tree. An image only names them, and its user carries them on.

use std::os::fd::RawFd;

use serde::{Deserialize, Serialize};

/// An open file with something outside the tree at its other end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outside {
    /// The first process that has it.
    pub pid: i32,
    /// The lowest number under which that process has it.
    pub number: RawFd,
    /// What it is.
    pub kind: OutsideKind,
    /// As `F_GETFL` gives them.
    pub flags: i32,
}

/// What leads out of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OutsideKind {
    /// Any socket but a pair whose ends are both in the tree.
    Socket,
    /// A named pipe, or one that another process has an end of.
    Pipe,
    /// A terminal.
    Terminal,
    /// One that the caller of the dump has named, whatever it leads to.
    Named,
}
