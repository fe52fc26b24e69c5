//! Pairs of Unix sockets whose ends are both in the tree, with the messages that are on their way.

use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;

use rustix::io::Errno;
use rustix::net::sockopt::{socket_domain, socket_type};
use rustix::net::{
    self, AddressFamily, RecvAncillaryBuffer, RecvFlags, ReturnFlags, SendFlags, Shutdown,
    SocketAddrAny, SocketFlags, SocketType, netlink,
};
use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, IntoBytes};

use super::borrowed::Borrowed;
use crate::tree::error::{Result, Step};
use crate::tree::sys::{set_socket_option, socket_option};

const OPTIONS: [i32; 6] = [
    libc::SO_SNDBUF,
    libc::SO_RCVBUF,
    libc::SO_RCVTIMEO,
    libc::SO_SNDTIMEO,
    libc::SO_RCVLOWAT,
    libc::SO_PEEK_OFF,
];

const RECEIVING_SHUT: u8 = 1;
const SENDING_SHUT: u8 = 2;

/// What the kernel says of one end.
pub struct Connection {
    /// The inode of the other end, or zero if that is closed.
    pub peer: u64,
    shut: u8,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SocketPair {
    kind: u32,
    /// The second is missing if it has been closed.
    ends: Vec<End>,
}

#[derive(Debug, Serialize, Deserialize)]
struct End {
    options: Vec<Vec<u8>>,
    shut: u8,
    received: Vec<Vec<u8>>,
}

/// `None` unless it is one end of a pair, which has no name at either end.
pub fn connection(socket: &Borrowed) -> Result<Option<Connection>> {
    let is_unnamed =
        |address: SocketAddrAny| address.addr_len() as usize == size_of::<libc::sa_family_t>();
    let is_pair = socket_domain(&socket.file) == Ok(AddressFamily::UNIX)
        && net::getsockname(&socket.file).is_ok_and(is_unnamed)
        && net::getpeername(&socket.file).is_ok_and(|peer| peer.is_some_and(is_unnamed));
    if !is_pair {
        return Ok(None);
    }
    ask_kernel(socket.found.ino() as u32)
        .map(Some)
        .step("find a socket's peer, which needs unix_diag")
}

fn ask_kernel(inode: u32) -> io::Result<Connection> {
    const BY_FAMILY: u32 = 20;
    const SHOW_PEER: u32 = 4;
    const PEER: u16 = 2;
    const SHUTDOWN: u16 = 6;
    /// The message's header and a `unix_diag_msg`.
    const BEFORE_ATTRIBUTES: usize = 32;

    let kernel = net::socket_with(
        AddressFamily::NETLINK,
        SocketType::RAW,
        SocketFlags::CLOEXEC,
        Some(netlink::SOCK_DIAG),
    )?;
    let header = [40, BY_FAMILY | (libc::NLM_F_REQUEST as u32) << 16, 0, 0];
    let request = [libc::AF_UNIX as u32, u32::MAX, inode, SHOW_PEER, u32::MAX, u32::MAX];
    net::send(&kernel, &[header.as_bytes(), request.as_bytes()].concat(), SendFlags::empty())?;
    let mut reply = [0u8; 256];
    let (length, _) = net::recv(&kernel, &mut reply, RecvFlags::empty())?;
    if reply[4] != BY_FAMILY as u8 {
        return Err(io::ErrorKind::Unsupported.into());
    }

    let mut connection = Connection { peer: 0, shut: 0 };
    let mut rest = reply.get(BEFORE_ATTRIBUTES..length).unwrap_or_default();
    while let Ok(([size, name], value)) = <[u16; 2]>::read_from_prefix(rest) {
        match name {
            PEER => connection.peer = u32::read_from_prefix(value).map_or(0, |(it, _)| it.into()),
            SHUTDOWN => connection.shut = value.first().copied().unwrap_or(0),
            _ => {}
        }
        rest = rest.get(usize::from(size).max(4).next_multiple_of(4)..).unwrap_or_default();
    }
    Ok(connection)
}

impl SocketPair {
    pub fn capture(ends: &[(&Borrowed, Connection)]) -> Result<Self> {
        let kind = socket_type(&ends[0].0.file).step("look at a socket")?;
        let ends = ends.iter().map(|(socket, connection)| End::capture(socket, connection, kind));
        Ok(Self { kind: kind.as_raw(), ends: ends.collect::<Result<_>>()? })
    }

    pub fn restore(&self) -> io::Result<Vec<OwnedFd>> {
        let kind = SocketType::from_raw(self.kind);
        let (first, second) =
            net::socketpair(AddressFamily::UNIX, kind, SocketFlags::CLOEXEC, None)?;
        let mut sockets = vec![first, second];
        for (end, peer) in self.ends.iter().zip(sockets.iter().rev()) {
            // Messages take more room or less, by how they were cut up.
            set_socket_option(peer.as_fd(), libc::SO_SNDBUF, i32::MAX.as_bytes())?;
            for message in &end.received {
                if net::send(peer, message, SendFlags::DONTWAIT)? < message.len() {
                    return Err(io::Error::from_raw_os_error(libc::ENOBUFS));
                }
            }
        }
        for (end, socket) in self.ends.iter().zip(&sockets) {
            end.restore_settings(socket.as_fd())?;
        }
        sockets.truncate(self.ends.len());
        Ok(sockets)
    }
}

impl End {
    fn capture(socket: &Borrowed, connection: &Connection, kind: SocketType) -> Result<Self> {
        const STEP: &str = "look at a socket";
        let file = socket.file.as_fd();
        if socket_option(file, libc::SO_PASSCRED).step(STEP)?.iter().any(|byte| *byte != 0) {
            return Err(socket.refuse("a socket that receives credentials"));
        }
        let options = OPTIONS.iter().map(|name| socket_option(file, *name));
        let options: Vec<Vec<u8>> = options.collect::<io::Result<_>>().step(STEP)?;
        let before = socket_option(file, libc::SO_PEEK_OFF).step(STEP)?;
        let received = peek_all(file, kind, connection.shut & RECEIVING_SHUT != 0);
        set_socket_option(file, libc::SO_PEEK_OFF, &before).step(STEP)?;
        let received = received
            .step(STEP)?
            .ok_or_else(|| socket.refuse("a socket with descriptors or an empty message in it"))?;
        Ok(Self { options, shut: connection.shut, received })
    }

    fn restore_settings(&self, socket: BorrowedFd) -> io::Result<()> {
        for (name, value) in OPTIONS.into_iter().zip(&self.options) {
            match i32::read_from_bytes(value) {
                // The kernel doubles a buffer's size.
                Ok(size) if [libc::SO_SNDBUF, libc::SO_RCVBUF].contains(&name) => {
                    set_socket_option(socket, name, (size / 2).as_bytes())?
                }
                _ => set_socket_option(socket, name, value)?,
            }
        }
        for (bit, how) in [(RECEIVING_SHUT, Shutdown::Read), (SENDING_SHUT, Shutdown::Write)] {
            if self.shut & bit != 0 {
                net::shutdown(socket, how)?;
            }
        }
        Ok(())
    }
}

/// Reads all that waits, and leaves it there. `None` if that cannot be done exactly.
fn peek_all(
    socket: BorrowedFd,
    kind: SocketType,
    is_shut: bool,
) -> io::Result<Option<Vec<Vec<u8>>>> {
    set_socket_option(socket, libc::SO_PEEK_OFF, 0i32.as_bytes())?;
    let mut messages: Vec<Vec<u8>> = Vec::new();
    let mut is_cut = false;
    let mut buffer = vec![0; 64 << 10];
    loop {
        let mut control = RecvAncillaryBuffer::default();
        let flags = RecvFlags::PEEK | RecvFlags::DONTWAIT;
        let peeked =
            match net::recvmsg(socket, &mut [IoSliceMut::new(&mut buffer)], &mut control, flags) {
                Err(Errno::AGAIN) => return Ok(Some(messages)),
                other => other?,
            };
        let bytes = &buffer[..peeked.bytes];
        if bytes.is_empty() && is_shut && kind != SocketType::DGRAM {
            return Ok(Some(messages));
        } else if bytes.is_empty() || peeked.flags.contains(ReturnFlags::CTRUNC) {
            // The kernel shows an empty message to only one peek.
            return Ok(None);
        }
        match messages.last_mut() {
            Some(last) if is_cut => last.extend(bytes),
            _ => messages.push(bytes.to_vec()),
        }
        is_cut = peeked.flags.contains(ReturnFlags::TRUNC);
    }
}
