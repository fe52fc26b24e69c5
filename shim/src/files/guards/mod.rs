//! Keeps a move by callbacks from harming the user's files.
//!
//! During a save that we asked for, a [`Watch`] learns which files hold the state. In a guest before
//! its commit, an [`Overlay`] serves those files and keeps its start-up from touching real ones. After
//! the commit, [`Backups`] keep what the guest would overwrite.

#![forbid(unsafe_code)]

mod access;
mod backups;
mod current;
mod names;
mod overlay;
mod watch;

pub use access::{Access, Decision};
pub use backups::Backups;
pub use current::{decide, forget_all, has_started, is_active, start, with};
pub use overlay::Overlay;
pub use watch::Watch;
