//! What a home, its guest and the guest's supervisor say to each other, and how.
//!
//! A controller sends a federate's home an [`order`]. The home then opens encrypted [`Channel`]s to
//! the destination: the [`console`] to a supervisor, which starts the guest and forwards its standard
//! streams and signals; one for [`files`], unless the two share them; and the link for RTI
//! [`calls`] to the guest itself. All go through one port, whose [`Dispatcher`] checks each
//! caller's [`preamble`] and passes the connection to an [`Acceptor`].

#![deny(unsafe_code)]

mod acceptor;
mod adaptive_spin;
pub mod calls;
mod channel;
mod connector;
pub mod console;
mod credentials;
mod dispatcher;
pub mod failure;
pub mod files;
mod format;
pub mod image;
pub mod inspection;
pub mod order;
mod pending;
pub mod preamble;
mod retransmit_buffer;
pub mod settings;
pub mod socket;
mod stream_kind;
mod tls;

pub use acceptor::Acceptor;
pub use channel::Channel;
pub use credentials::Credentials;
pub use dispatcher::{Acceptors, Dispatcher};
pub use format::FORMAT;
pub use paceline_wire::Error;
pub use pending::{PendingConnections, PendingSlot};
pub use retransmit_buffer::RetransmitBuffer;
pub use socket::readable;
pub use stream_kind::StreamKind;
