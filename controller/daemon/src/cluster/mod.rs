//! How controllers reach each other.
//!
//! [`Peers`] asks any host by name. Beneath it, [`Transport`] carries sealed requests over Zenoh to
//! the hosts that this one reaches directly. [`Diagnosis`] says why a peer is not among those.

mod diagnosis;
mod isolation;
mod join;
pub mod keys;
mod parallel;
mod peers;
mod prober;
mod replay;
mod secret;
mod session;
mod slow_replies;
mod transport;

pub use diagnosis::Diagnosis;
pub use join::join;
pub use peers::Peers;
pub use slow_replies::SlowReplies;
pub use transport::{ALL, QUICK_TIMEOUT, Transport};
