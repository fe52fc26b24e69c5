//! What stands between a moved federate and its home.
//!
//! | Where | Module | Job |
//! |---|---|---|
//! | A process on the guest's host | [`supervisor`] | Starts the guest, and forwards its streams, signals and files |
//! | The guest, at first | [`restorer`] | Receives an [`image`], and turns into it |
//! | A process on a third host | [`relay`] | Joins two hosts that cannot reach each other |
//! | A thread of the home | [`file_server`] | Makes the guest's file calls |
//! | The home | [`input`] | Reads standard input for the guest |
//!
//! The shim links this crate, so it has no async runtime and no logger, and the parts that run in a
//! home start their threads with [`thread::spawn`].

#![deny(unsafe_code)]

pub mod child;
mod descriptor_limit;
pub mod file_server;
pub mod helper;
pub mod image;
pub mod input;
pub mod relay;
#[allow(unsafe_code)]
pub mod restorer;
#[allow(unsafe_code)]
pub mod signals;
pub mod supervisor;
#[allow(unsafe_code)]
pub mod thread;
