//! The embedded HLA 1.3 RTI: its FED reader, its federations and the server that holds them.
//!
//! Only [`serve`] and [`socket`] do any I/O. [`Executions`] is all that the server knows,
//! and [`FederateView`] is what one federate has been told so far; both are pure, and they talk by the
//! [`protocol`].

#![forbid(unsafe_code)]

mod call;
mod client;
mod clock;
mod executions;
pub mod fed;
mod federate_view;
mod federation;
mod fom;
pub mod protocol;
mod sent_log;
mod server;
pub mod socket;
mod time;

pub use client::ClientId;
pub use clock::Clock;
pub use executions::Executions;
pub use federate_view::{FederateView, Route};
pub use fom::Fom;
pub use server::serve;
pub use time::Time;
