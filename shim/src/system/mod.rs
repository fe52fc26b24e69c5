//! The process that we are loaded into.

pub mod cancellation;
pub mod place;
pub mod process;
pub mod sanitizers;
pub mod sockets;
pub mod stdio;
pub mod streams;
pub mod trouble;
