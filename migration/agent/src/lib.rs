//! What stands between a moved federate and its home.
//!
//! | Where | Module | Job |
//! |---|---|---|
//! | A process on the guest's host | [`supervisor`] | Starts the guest, and forwards its streams, signals and files |
//! | A process on a third host | [`relay`] | Joins two hosts that cannot reach each other |
//! | A thread of the home | [`file_server`] | Makes the guest's file calls |
//! | The home | [`input`] | Reads standard input for the guest |
//!
//! The shim links this crate, so it has no async runtime and no logger, and the parts that run in a
//! home start their threads with [`thread::spawn`].

pub mod child;
pub mod file_server;
pub mod helper;
pub mod image;
pub mod input;
pub mod relay;
pub mod restorer;
pub mod signals;
pub mod supervisor;
pub mod thread;
