//! How the server names its clients, and addresses notices to them.

use crate::protocol::Notice;

/// Names one connection, and so one `RTIambassador`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClientId(pub u64);

/// Notices to send, in order.
pub(crate) type Outgoing = Vec<(ClientId, Notice)>;
