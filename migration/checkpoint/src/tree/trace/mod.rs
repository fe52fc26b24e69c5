//! Holding another process still with `ptrace`, and making system calls in its name.

pub mod blocked_call;
pub mod memory;
#[allow(unsafe_code)]
pub mod ptrace;
pub mod registers;
pub mod remote;
pub mod short_transfer;
pub mod stopped;
