//! What a home, its guest and the guest's supervisor say to each other, and how.
//!
//! A controller sends a federate's home an [`order`]. The home then opens encrypted [`Channel`]s to
//! the destination: the [`console`] to a supervisor, which starts the guest and tends its standard
//! streams and signals; one for [`files`], unless the two share them; and the link for RTI
//! [`calls`] to the guest itself.

mod acceptor;
mod adaptive_spin;
pub mod calls;
mod channel;
pub mod console;
mod credentials;
pub mod failure;
pub mod files;
pub mod image;
mod lobby;
pub mod opening;
pub mod order;
mod poll;
mod retransmit_buffer;
pub mod settings;
pub mod signals;
pub mod socket;
mod tls;

pub use acceptor::{Acceptor, Latch, StreamKind};
pub use channel::Channel;
pub use credentials::Credentials;
pub use lobby::{Lobby, Unproven};
pub use paceline_wire::Error;
pub use poll::readable;
pub use retransmit_buffer::RetransmitBuffer;

/// The format of everything in this crate.
pub const FORMAT: paceline_wire::Format =
    paceline_wire::Format { name: "link", tag: *b"PLNK", version: 2 };
