//! What the handlers keep from one call to the next.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, c_int};
use std::os::fd::{OwnedFd, RawFd};

use libc::mode_t;
use paceline_link::files::Name;
use parking_lot::Mutex;

use super::records::Records;

/// They travel with an image, because each entry belongs to an object in the federate's memory.
pub struct Tables {
    /// The rest of each open `DIR`'s listing, by its address.
    pub listings: Mutex<BTreeMap<usize, Records>>,
    /// What has been opened for each set of `posix_spawn`'s file actions, by its address.
    pub spawn_actions: Mutex<BTreeMap<usize, ChildFiles>>,
    /// The paths that `dlopen` was given in place of the caller's. They are never freed, since our
    /// hook jumps to it and does not see it return.
    pub library_paths: Mutex<BTreeSet<&'static CStr>>,
}

pub static TABLES: Tables = Tables {
    listings: Mutex::new(BTreeMap::new()),
    spawn_actions: Mutex::new(BTreeMap::new()),
    library_paths: Mutex::new(BTreeSet::new()),
};

#[derive(Default)]
pub struct ChildFiles {
    pub files: Vec<ChildFile>,
    /// Whether a child has been given them.
    pub is_used: bool,
    /// The one that the child will work in.
    pub folder: Option<RawFd>,
}

/// A descriptor for a child, and how it was opened.
pub struct ChildFile {
    pub descriptor: OwnedFd,
    pub name: Name,
    pub flags: c_int,
    pub mode: mode_t,
}
