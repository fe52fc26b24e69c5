//! Asks the kernel what an open socket is.

use std::fmt;
use std::os::fd::RawFd;

use socket2::{SockAddr, SockRef};

use super::address::Address;
use super::endpoint::Endpoint;
use crate::system::descriptors;

/// An open socket.
pub struct Socket {
    pub local: Endpoint,
    pub peer: Option<Address>,
    pub listens: bool,
}

impl Socket {
    /// `None` for a descriptor of anything else.
    pub fn of(descriptor: RawFd) -> Option<Self> {
        descriptors::inspect(descriptor, |open| {
            let socket = SockRef::from(&open);
            let kind: i32 = socket.r#type().ok()?.into();
            let address = socket.local_addr().map_or(Address::new(&[]), address_of);
            Some(Self {
                local: Endpoint { kind, address },
                peer: socket.peer_addr().ok().map(address_of),
                listens: socket.is_listener().unwrap_or(false),
            })
        })
    }
}

impl fmt::Display for Socket {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let local: &Address = &self.local.address;
        write!(out, "a {} socket", self.local.protocol())?;
        match self.peer {
            _ if self.listens => write!(out, " listening on {local}"),
            Some(peer) if peer.is_named() => write!(out, " connected to {peer}"),
            _ if local.is_named() => write!(out, " bound to {local}"),
            Some(_) => write!(out, " pair"),
            None => write!(out, " with no address"),
        }
    }
}

/// A socket's type, such as `SOCK_DGRAM`.
pub fn kind(descriptor: RawFd) -> Option<i32> {
    descriptors::inspect(descriptor, |open| SockRef::from(&open).r#type().ok().map(Into::into))
}

fn address_of(given: SockAddr) -> Address {
    let length = size_of::<libc::sockaddr_storage>().min(given.len() as usize);
    // SAFETY: it points to a whole `sockaddr_storage`.
    Address::new(unsafe { std::slice::from_raw_parts(given.as_ptr().cast(), length) })
}
