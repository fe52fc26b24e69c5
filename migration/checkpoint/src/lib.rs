//! Dumps a process to a sink, and restores it from a source. It knows no HLA and no network.
//!
//! The process dumps itself. [`scan`] checks that it has nothing that an image cannot carry,
//! [`KernelState::capture`] notes what is not in its memory, [`Snapshot::fork`] makes a copy that
//! stands still, and [`dump`] writes that copy's memory to a [`Sink`].
//!
//! Another process, the restorer, calls [`restore`] with a [`Source`] and runs the [`Script`] that it
//! gets. It then is the copy: [`Snapshot::fork`] returns in it, and it puts the kernel's state and
//! its [`Descriptor`]s back.
//!
//! That takes one thread of one process. [`tree`] takes all threads of a process and its descendants.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod descriptors;
mod dump;
mod error;
mod image;
#[allow(unsafe_code)]
mod kernel;
#[allow(unsafe_code)]
mod machine;
mod mapping;
pub mod proc;
mod restore;
mod rules;
mod scan;
#[allow(unsafe_code)]
mod snapshot;
pub mod tree;

pub use descriptors::{Descriptor, FileId, HARMLESS_DEVICES};
pub use dump::dump;
pub use error::{Error, Mismatch, Obstacle};
pub use image::{FileStamp, Layout, Record, Sink, Source};
pub use kernel::KernelState;
pub use machine::Machine;
pub use mapping::{Mapping, PAGE};
pub use restore::{Pool, Script, restore};
pub use rules::Rules;
pub use scan::{Footprint, Resource, resources, scan};
pub use snapshot::{Forked, Handoff, Snapshot};
