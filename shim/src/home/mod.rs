//! The steps of a move in the process that the user started, whatever the federate's API.
//!
//! A [`request`] is an order that has been taken. During the [`preparation`] the federate runs on,
//! while a [`candidate`] starts at the destination. It then stands still, with its signals on
//! [`hold`], until the [`commit`]. From there on the [`console`] makes the guest look like this process.

pub mod candidate;
pub mod commit;
pub mod console;
pub mod hold;
pub mod launch;
pub mod movability;
pub mod preparation;
pub mod request;
pub mod save;
