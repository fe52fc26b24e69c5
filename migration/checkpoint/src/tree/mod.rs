//! Images of a whole process tree, taken from outside with `ptrace` and without root.
//!
//! [`StoppedTree::stop`] holds every thread of a process and of its descendants still,
//! [`StoppedTree::describe`] looks at all that they have, and [`Dump::write`] writes the image.
//! [`Image::open`] and [`Image::restore`] make the tree again, bare or in a [`container`].
//!
//! Each kind of kernel object has a module, with its capture and its restore side by side. Whatever
//! has none is an [`Obstacle`]. What leads out of the tree is an [`Outside`], left to the caller.
//!
//! # What a program can still notice
//!
//! - A relative timeout may begin again, unless it is a sleep that asked for its remainder. So a
//!   wait can last longer than it asked for, but never shorter.
//! - An edge-triggered member of an epoll set that is ready is reported once more.
//! - Its CPU clocks start from zero, and its affinity is the restorer's. So are a process group and a
//!   session whose leaders are outside the tree.
//! - A transfer that the stop has cut short leaves one page of our code mapped.
//! - Outside a container, its ids, monotonic clocks and host name are the new host's.
//!
//! The caller has a copy of each of the tree's open files for a while, so it should raise its limit
//! on those. If the dumping process is killed while it makes a call in a thread, that thread crashes.

#[allow(unsafe_code)]
pub mod container;
mod description;
mod dump;
mod error;
mod files;
mod memory;
mod nameless;
mod new_process;
mod outsiders;
mod procfs;
mod restore;
mod runs;
mod stream;
#[allow(unsafe_code)]
mod sys;
mod task;
mod trace;

pub use description::Surroundings;
pub use dump::{Dump, StoppedTree};
pub use error::{Error, Obstacle};
pub use files::{Outside, OutsideKind};
pub use new_process::Ids;
pub use restore::{Options, RestoredTree};
pub use stream::Image;
