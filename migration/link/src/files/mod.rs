//! How a guest works on its home's files from a host that does not have them.
//!
//! Every call that takes a path is made at home, by the home's file server, and the guest gets its real
//! result. Only content is copied: the guest's supervisor holds a mirror, with a replica for each file
//! that the guest opens, and sends home the bytes that the guest changes.

mod blocks;
mod errors;
mod identity;
mod messages;
pub mod patch;
mod paths;
#[allow(unsafe_code)]
mod scatter;

pub use blocks::{BLOCK, Digest, digest, is_zero, read_at};
pub use errors::{Errno, checked, errno};
pub use identity::{Inode, Stamp};
pub use messages::*;
pub use paths::*;
