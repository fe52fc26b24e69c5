//! What a home, its guest and the guest's keeper say to each other, and how.
//!
//! A controller sends a federate's home an [`order`]. The home then opens encrypted [`Channel`]s to
//! the destination: the [`console`] to a keeper, which starts the guest and tends its standard
//! streams and signals; one for [`files`], unless the two share them; and the link for RTI
//! [`calls`] to the guest itself.

pub mod calls;
mod channel;
pub mod console;
mod door;
mod eagerness;
pub mod files;
pub mod image;
mod ledger;
mod lobby;
pub mod opening;
pub mod order;
mod poll;
pub mod settings;
pub mod signals;
pub mod socket;
mod ticket;
mod tls;

pub use channel::Channel;
pub use door::{Door, Lane, Latch};
pub use ledger::Ledger;
pub use lobby::{Lobby, Unproven};
pub use paceline_wire::Error;
pub use poll::readable;
pub use ticket::Ticket;

/// The format of everything in this crate.
pub const FORMAT: paceline_wire::Format =
    paceline_wire::Format { name: "link", tag: *b"PLNK", version: 2 };
