//! An address with its protocol, and whether anything on this host listens there.
//!
//! The kernel's tables are parsed here, because procfs-core cuts a Unix path at its first space and
//! gives up on a whole table for one name that is not UTF-8.

use std::fmt;

use super::address::Address;

/// States in the kernel's tables of TCP and UDP sockets.
const ESTABLISHED: &str = "01";
const UNCONNECTED: &str = "07";
pub(super) const LISTENING: &str = "0A";

/// An address, and the type of the sockets that use it, such as `SOCK_DGRAM`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Endpoint {
    pub kind: i32,
    pub address: Address,
}

impl Endpoint {
    pub(super) fn protocol(&self) -> &'static str {
        match (self.address.family(), self.kind) {
            (libc::AF_UNIX, _) => "Unix",
            (libc::AF_INET | libc::AF_INET6, libc::SOCK_STREAM) => "TCP",
            (libc::AF_INET | libc::AF_INET6, libc::SOCK_DGRAM) => "UDP",
            (libc::AF_INET | libc::AF_INET6, _) => "raw IP",
            (libc::AF_NETLINK, _) => "netlink",
            (libc::AF_PACKET, _) => "packet",
            (libc::AF_CAN, _) => "CAN",
            _ => "special",
        }
    }

    /// Whether both may mean one socket. One that is bound to every address of its host has its
    /// port at each, so only the ports are compared.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.kind == other.kind
            && match (self.address.internet(), other.address.internet()) {
                (Some(one), Some(other)) => one.port() == other.port(),
                _ => self.address == other.address,
            }
    }

    /// Whether a socket on this host listens at this local address, or has accepted a connection there.
    pub fn is_served(&self) -> bool {
        self.is_listed(&[ESTABLISHED, LISTENING, UNCONNECTED])
    }

    /// Whether a socket on this host would take a new client at this local address.
    pub fn is_listening(&self) -> bool {
        self.is_listed(&[LISTENING, UNCONNECTED])
    }

    fn is_listed(&self, states: &[&str]) -> bool {
        let table = |name: &str| {
            let bytes: Vec<u8> = std::fs::read(format!("/proc/net/{name}")).unwrap_or_default();
            String::from_utf8_lossy(&bytes).into_owned()
        };
        if let Some(address) = self.address.internet() {
            let tcp = self.kind == libc::SOCK_STREAM;
            let tables = if tcp { ["tcp", "tcp6"] } else { ["udp", "udp6"] };
            return tables.iter().any(|name| has_port(&table(name), address.port(), states));
        }
        // The table has a path as its server spelt it, which may be relative.
        let last_part = |name: &str| name.rsplit('/').next().map(str::to_owned);
        let name: Vec<u8> = self.address.unix_name().unwrap_or_default().to_vec();
        let wanted = last_part(&String::from_utf8_lossy(&name).replace('\0', "@"));
        let names: String = table("unix");
        let mut names = names.lines().skip(1).filter_map(unix_path);
        names.any(|name| last_part(name) == wanted)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let noun = if self.address.unix_name().is_some() { " socket" } else { "" };
        write!(out, "{}{noun} {}", self.protocol(), self.address)
    }
}

/// Whether a table such as `/proc/net/tcp` has a socket with this local port in one of these states.
pub(super) fn has_port(table: &str, port: u16, states: &[&str]) -> bool {
    let ending = format!(":{port:04X}");
    table.lines().any(|line| {
        let fields: Vec<&str> = line.split_whitespace().take(4).collect();
        matches!(fields[..], [_, local, _, state] if local.ends_with(&ending) && states.contains(&state))
    })
}

/// What follows the seven numbers in a line of `/proc/net/unix`.
pub(super) fn unix_path(line: &str) -> Option<&str> {
    (0..7).try_fold(line, |rest, _| Some(rest.trim_start().split_once(' ')?.1))
}
