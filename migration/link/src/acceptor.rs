//! A queue of verified connections, which a guest can inherit from its supervisor.
//!
//! It is a pair of Unix sockets, over which the connections travel as descriptors.

use std::io::{self, ErrorKind, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;

use rustix::io::{FdFlags, fcntl_setfd, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};

use crate::socket::{Registered, Socket};

/// Room for a control message with one descriptor.
const CONTROL_SIZE: usize = rustix::cmsg_space!(ScmRights(1));

/// Where the connections of one stream kind come out.
pub struct Acceptor(Registered<UnixStream>);

/// Where they go in.
pub(crate) struct Inlet(UnixStream);

impl Acceptor {
    pub(crate) fn pair() -> io::Result<(Inlet, Self)> {
        let (inlet, outlet) = UnixStream::pair()?;
        Ok((Inlet(inlet), Self(Registered::new(outlet))))
    }

    /// Takes the descriptor of an acceptor that another process made, and keeps it from children.
    pub fn inherit(descriptor: OwnedFd) -> Self {
        let _ = fcntl_setfd(&descriptor, FdFlags::CLOEXEC);
        Self(Registered::new(descriptor.into()))
    }

    /// Waits for the next connection. The error is `ConnectionRefused` if none will come.
    pub(crate) fn accept(&self) -> io::Result<Socket> {
        let mut space = [MaybeUninit::uninit(); CONTROL_SIZE];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        retry_on_intr(|| {
            recvmsg(self, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::CMSG_CLOEXEC)
        })?;
        let connection = control.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
            _ => None,
        });
        Socket::new(connection.ok_or(ErrorKind::ConnectionRefused)?.into())
    }

    /// Gives up its descriptor without closing it.
    pub(crate) fn abandon(&mut self) -> RawFd {
        self.0.abandon()
    }
}

impl AsFd for Acceptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Inlet {
    /// Fails if no process holds the acceptor any more.
    pub fn pass(&self, connection: &TcpStream) -> io::Result<()> {
        let descriptors = [connection.as_fd()];
        let mut space = [MaybeUninit::uninit(); CONTROL_SIZE];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&descriptors));
        retry_on_intr(|| {
            sendmsg(&self.0, &[IoSlice::new(&[0])], &mut control, SendFlags::NOSIGNAL)
        })?;
        Ok(())
    }

    /// Whoever waits at the acceptor gives up.
    pub fn close(&self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}
