//! What a guard is told of a call, and what it answers.

use std::ffi::c_int;
use std::path::PathBuf;

/// What a call will do to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Asks about it without opening it.
    Query,
    Read,
    /// Writes it from nothing.
    Replace,
    /// Writes into what it holds.
    Update,
    Append,
    ReadAndAppend,
    MakeFolder,
    Remove,
}

impl Access {
    /// That of `open` with these flags.
    pub fn of_flags(flags: c_int) -> Self {
        match flags & libc::O_ACCMODE {
            libc::O_RDONLY => Self::Read,
            _ if flags & libc::O_EXCL != 0 => Self::Update,
            _ if flags & libc::O_TRUNC != 0 => Self::Replace,
            libc::O_WRONLY if flags & libc::O_APPEND != 0 => Self::Append,
            _ if flags & libc::O_APPEND != 0 => Self::ReadAndAppend,
            _ => Self::Update,
        }
    }

    pub fn changes_it(self) -> bool {
        !matches!(self, Self::Query | Self::Read)
    }
}

/// What becomes of the call.
#[derive(Debug, PartialEq, Eq)]
pub enum Decision {
    Proceed,
    /// It is made with this path instead.
    Redirect(PathBuf),
    /// It succeeds without being made.
    Skip,
}
