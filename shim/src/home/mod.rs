//! The steps of a move in the process that the user started, whatever the federate's API.
//!
//! A [`request`] is an order that has been taken. During the [`preparation`] the federate runs on,
//! while a [`candidate`] starts at the destination. It then stands still, with its signals on
//! [`hold`], until the [`commit`]. From there on the [`console`] makes the guest look like this process.

#[forbid(unsafe_code)]
pub mod candidate;
#[forbid(unsafe_code)]
pub mod commit;
#[forbid(unsafe_code)]
pub mod console;
#[forbid(unsafe_code)]
pub mod hold;
pub mod launch;
#[forbid(unsafe_code)]
pub mod movability;
#[forbid(unsafe_code)]
pub mod preparation;
#[forbid(unsafe_code)]
pub mod request;
#[forbid(unsafe_code)]
pub mod save;
