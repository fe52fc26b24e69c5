//! Learns which addresses the federate uses that mean something else on another host.

mod contacts;
mod hooks;
mod warnings;

pub use contacts::{check_viewers, continue_contacts, note_home, own_sockets, viewers};
pub use warnings::{client_obstacle, local_warning, socket_warning};
