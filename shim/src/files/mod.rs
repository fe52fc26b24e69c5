//! The federate's files, at the times when they matter to a move.
//!
//! A call of the C library comes in through [`hooks`]. During a move by callbacks the [`guards`] see
//! its paths, and may change them. In a guest that is away from its home's files, one of the
//! [`handlers`] then does its work through the [`mirror`]. At all other times a hook costs a few loads
//! and a jump.

mod guards;
mod handlers;
mod hooks;
mod locate;
pub mod mirror;
mod signature;

pub use guards::{Backups, Overlay, Watch, forget_all, start, with};
pub use handlers::unsupported::note_socket;
