//! The embedded HLA 1.3 RTI: its FED reader, its federations and the server that holds them.
//!
//! Only [`serve`] and [`socket`] do any I/O. [`Executions`] is all that the server knows,
//! and [`Standing`] is what one federate has been told so far; both are pure, and they talk by the
//! [`protocol`].

mod clock;
mod executions;
pub mod fed;
mod federation;
mod fom;
mod ledger;
pub mod protocol;
mod server;
pub mod socket;
mod standing;
mod time;

pub use clock::Clock;
pub use executions::{ClientId, Executions};
pub use fom::Fom;
pub use server::serve;
pub use standing::{Route, Standing};
pub use time::Time;
