//! Says what a socket is: its protocol, its addresses and what it does.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::RawFd;

/// States in the kernel's tables of TCP and UDP sockets.
const ESTABLISHED: &str = "01";
const UNCONNECTED: &str = "07";
const LISTENING: &str = "0A";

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
        let length: usize = given.len().min(Self::MOST);
        let mut bytes: [u8; Self::MOST] = [0; _];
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

    fn family(&self) -> i32 {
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

/// An address, and the type of the sockets that use it, such as `SOCK_DGRAM`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Endpoint {
    pub kind: i32,
    pub address: Address,
}

impl Endpoint {
    fn protocol(&self) -> &'static str {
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

    /// Whether a socket on this host listens at this local address, or has taken a call there.
    pub fn is_served(&self) -> bool {
        self.is_listed(&[ESTABLISHED, LISTENING, UNCONNECTED])
    }

    /// Whether a socket on this host would hear a newcomer at this local address.
    pub fn is_open(&self) -> bool {
        self.is_listed(&[LISTENING, UNCONNECTED])
    }

    fn is_listed(&self, states: &[&str]) -> bool {
        let table = |name: &str| {
            let bytes: Vec<u8> = std::fs::read(format!("/proc/net/{name}")).unwrap_or_default();
            String::from_utf8_lossy(&bytes).into_owned()
        };
        if let Some(address) = self.address.internet() {
            let tcp: bool = self.kind == libc::SOCK_STREAM;
            let tables: [&str; 2] = if tcp { ["tcp", "tcp6"] } else { ["udp", "udp6"] };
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
        let noun: &str = if self.address.unix_name().is_some() { " socket" } else { "" };
        write!(out, "{}{noun} {}", self.protocol(), self.address)
    }
}

/// Whether a table such as `/proc/net/tcp` has a socket with this local port in one of these states.
fn has_port(table: &str, port: u16, states: &[&str]) -> bool {
    let ending = format!(":{port:04X}");
    table.lines().any(|line| {
        let fields: Vec<&str> = line.split_whitespace().take(4).collect();
        matches!(fields[..], [_, local, _, state] if local.ends_with(&ending) && states.contains(&state))
    })
}

/// What follows the seven numbers in a line of `/proc/net/unix`.
fn unix_path(line: &str) -> Option<&str> {
    (0..7).try_fold(line, |rest, _| Some(rest.trim_start().split_once(' ')?.1))
}

/// An open socket.
pub struct Socket {
    pub local: Endpoint,
    pub peer: Option<Address>,
    pub listens: bool,
}

impl Socket {
    /// `None` for a descriptor of anything else.
    pub fn of(descriptor: RawFd) -> Option<Self> {
        type Query = unsafe extern "C" fn(i32, *mut libc::sockaddr, *mut u32) -> i32;
        let ask = |query: Query| {
            let mut room: [u8; size_of::<libc::sockaddr_storage>()] = [0; _];
            let mut length = room.len() as u32;
            // SAFETY: the kernel writes no more than `length` bytes.
            let found = unsafe { query(descriptor, room.as_mut_ptr().cast(), &mut length) } == 0;
            found.then(|| Address::new(&room[..room.len().min(length as usize)]))
        };
        let address: Address = ask(libc::getsockname).unwrap_or(Address::new(&[]));
        Some(Self {
            local: Endpoint { kind: kind(descriptor)?, address },
            peer: ask(libc::getpeername),
            listens: option(descriptor, libc::SO_ACCEPTCONN) == Some(1),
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

/// A socket's type.
pub fn kind(descriptor: RawFd) -> Option<i32> {
    option(descriptor, libc::SO_TYPE)
}

fn option(descriptor: RawFd, name: i32) -> Option<i32> {
    let mut value: i32 = 0;
    let mut length = size_of::<i32>() as u32;
    // SAFETY: the kernel writes no more than `length` bytes.
    let result: i32 = unsafe {
        libc::getsockopt(descriptor, libc::SOL_SOCKET, name, (&raw mut value).cast(), &mut length)
    };
    (result == 0).then_some(value)
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream, UdpSocket};
    use std::os::fd::AsRawFd;
    use std::os::unix::net::{UnixListener, UnixStream};

    use super::*;

    fn socket(open: &impl AsRawFd) -> Socket {
        Socket::of(open.as_raw_fd()).unwrap()
    }

    #[test]
    fn a_socket_is_described_by_protocol_and_address() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let at = listener.local_addr().unwrap();
        assert_eq!(socket(&listener).to_string(), format!("a TCP socket listening on {at}"));
        let call = TcpStream::connect(at).unwrap();
        assert_eq!(socket(&call).to_string(), format!("a TCP socket connected to {at}"));
        let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
        let at = udp.local_addr().unwrap();
        assert_eq!(socket(&udp).to_string(), format!("a UDP socket bound to {at}"));
        assert_eq!(socket(&UnixStream::pair().unwrap().0).to_string(), "a Unix socket pair");
        assert!(Socket::of(std::fs::File::open("/dev/null").unwrap().as_raw_fd()).is_none());
    }

    #[test]
    fn an_endpoint_is_served_while_its_socket_is_open() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(format!("viewer of {}", std::process::id()));
        let unix = UnixListener::bind(path).unwrap();
        let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
        let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoints = [socket(&unix).local, socket(&udp).local, socket(&tcp).local];
        assert!(endpoints.iter().all(|it| it.address.is_local() && it.is_served()));
        drop((unix, udp, tcp));
        assert!(!endpoints.iter().any(Endpoint::is_served));
    }

    #[test]
    fn any_bytes_make_an_address_that_survives_the_link_and_any_text_is_a_table() {
        let mut state: u64 = 13;
        let mut next = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 56) as u8
        };
        for round in 0..20_000 {
            let mut bytes = vec![[1, 2, 10, 16][round % 4], 0];
            bytes.extend((0..next()).map(|_| next() & 0xb3));
            bytes.truncate(next().into());
            let address = Address::new(&bytes);
            assert!(Address::new(address.bytes()) == address, "{bytes:?}");
            assert!(!address.to_string().is_empty());
            let text = String::from_utf8_lossy(&bytes);
            assert!(
                !has_port(&text, 0xffff, &[LISTENING])
                    && unix_path(&text).is_none_or(|it| text.ends_with(it))
            );
        }
    }
}
