//! The process that the shim is loaded into: how it started, its role and state, and safe wrappers
//! around what the C library and the kernel offer. Nothing here knows of HLA or of the steps of a move.

pub mod cancellation;
#[forbid(unsafe_code)]
pub mod clocks;
pub mod descriptors;
pub mod handlers;
#[forbid(unsafe_code)]
pub mod home_link;
#[forbid(unsafe_code)]
pub mod locally;
#[forbid(unsafe_code)]
pub mod place;
pub mod process;
pub mod replaceable;
pub mod role;
#[forbid(unsafe_code)]
pub mod rti_resources;
pub mod sanitizers;
#[forbid(unsafe_code)]
pub mod signals;
pub mod sockets;
pub mod start;
pub mod state;
pub mod stdio;
#[forbid(unsafe_code)]
pub mod trouble;
