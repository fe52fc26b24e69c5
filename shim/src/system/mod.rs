//! The process that the shim is loaded into: how it started, its role and state, and safe wrappers
//! around what the C library and the kernel offer. Nothing here knows of HLA or of the steps of a move.

pub mod cancellation;
pub mod clocks;
pub mod descriptors;
pub mod handlers;
pub mod home_link;
pub mod locally;
pub mod place;
pub mod process;
pub mod replaceable;
pub mod role;
pub mod rti_resources;
pub mod sanitizers;
pub mod signals;
pub mod sockets;
pub mod start;
pub mod state;
pub mod stdio;
pub mod trouble;
