//! The steps of a move in the process that takes a federate over, whatever the federate's API.

mod commands;
pub mod exit;
pub mod input;
pub mod takeover;
