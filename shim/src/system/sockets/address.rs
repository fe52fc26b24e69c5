//! A socket's address, in the kernel's own form.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

/// An address as the kernel takes it. It needs no allocation, so a signal handler can make one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    bytes: [u8; Self::MOST],
    length: usize,
}

impl Address {
    const MOST: usize = size_of::<libc::sockaddr_un>();

    /// Bytes past the longest address are dropped.
    pub fn new(given: &[u8]) -> Self {
        let length = given.len().min(Self::MOST);
        let mut bytes = [0; Self::MOST];
        bytes[..length].copy_from_slice(&given[..length]);
        let mut address = Self { bytes, length };
        // Callers leave padding as it was, and it must not tell two addresses apart.
        let used: usize = match address.family() {
            libc::AF_INET => length.min(8),
            libc::AF_UNIX => address.unix_name().map_or(length, |name| 2 + name.len()),
            _ => length,
        };
        address.bytes[used..].fill(0);
        address.length = used;
        address
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    pub(super) fn family(&self) -> i32 {
        u16::from_ne_bytes([self.bytes[0], self.bytes[1]]).into()
    }

    pub fn internet(&self) -> Option<SocketAddr> {
        let ip: IpAddr = match self.family() {
            libc::AF_INET => Ipv4Addr::from(*self.bytes[4..].first_chunk::<4>()?).into(),
            libc::AF_INET6 => Ipv6Addr::from(*self.bytes[8..].first_chunk::<16>()?).to_canonical(),
            _ => return None,
        };
        Some(SocketAddr::new(ip, u16::from_be_bytes([self.bytes[2], self.bytes[3]])))
    }

    /// A path, or an abstract name with its leading zero.
    pub fn unix_name(&self) -> Option<&[u8]> {
        let name: &[u8] = self.bytes().get(2..).filter(|_| self.family() == libc::AF_UNIX)?;
        match name.first()? {
            0 => Some(name),
            _ => name.split(|byte| *byte == 0).next(),
        }
    }

    /// Whether anything could be reached at it.
    pub fn is_named(&self) -> bool {
        self.internet().is_some_and(|it| it.port() != 0) || self.unix_name().is_some()
    }

    /// Whether it means the host of whoever uses it.
    pub fn is_local(&self) -> bool {
        let is_here = |it: SocketAddr| it.ip().is_loopback() || it.ip().is_unspecified();
        self.is_named() && self.internet().is_none_or(is_here)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.internet(), self.unix_name()) {
            (Some(address), _) => write!(out, "{address}"),
            (_, Some([0, name @ ..])) => write!(out, "@{}", name.escape_ascii()),
            (_, Some(path)) => write!(out, "{}", String::from_utf8_lossy(path)),
            _ => write!(out, "no address"),
        }
    }
}
