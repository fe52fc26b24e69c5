//! Says what a move would do to the federate's sockets.

use paceline_link::failure::{Failure, Kind};

use super::contacts::{self, REMEDY};
use crate::behaviour::observed::Side;
use crate::system::sockets::{Endpoint, Socket};

/// For either carrier: a local address means the new host after a move.
pub fn local_warning() -> Option<String> {
    let first: Endpoint = *contacts::local_servers().first()?;
    Some(format!("it talks to {first}, which after a move means its new host; {REMEDY}"))
}

/// The original process keeps its sockets when a guest takes over, and the guest makes new ones.
pub fn socket_warning(sockets: &[Socket]) -> Option<String> {
    let bound: Vec<Endpoint> = contacts::noted(Side::Server);
    let is_known = |it: &&Socket| {
        it.listens || it.peer.is_none() && bound.iter().any(|at| at.overlaps(&it.local))
    };
    let is_connection = |it: &&Socket| {
        it.local.kind != libc::SOCK_DGRAM
            && it.peer.is_some_and(|peer| peer.is_named() || it.local.address.is_named())
    };
    let server = sockets.iter().find(is_known).map(|socket| {
        format!(
            "it has {socket}, and what is sent there will not reach its guest; keep it at home if \
             that address is in use"
        )
    });
    server.or_else(|| {
        let socket: &Socket = sockets.iter().find(is_connection)?;
        Some(format!(
            "it has {socket}, which falls silent after a move; see that the other end takes a \
             second connection"
        ))
    })
}

/// A connection that another process has made cannot be made again by a guest.
pub fn client_obstacle(sockets: &[Socket]) -> Option<Failure> {
    let listening = sockets.iter().filter(|it| it.listens).map(|it| &it.local);
    let is_own = |served: &Socket| {
        sockets.iter().any(|it| !it.listens && it.peer == Some(served.local.address))
    };
    let served: &Socket = sockets.iter().find(|it| {
        it.local.kind != libc::SOCK_DGRAM
            && it.peer.is_some()
            && listening.clone().any(|at| at.overlaps(&it.local))
            && !is_own(it)
    })?;
    Some(Kind::Unsupported.transient(format!(
        "it serves a client at {}, which a move would cut off; disconnect the client first",
        served.local
    )))
}
