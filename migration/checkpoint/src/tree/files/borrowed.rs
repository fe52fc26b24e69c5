//! Our own copies of a stopped process's descriptors.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{OwnedFd, RawFd};

use rustix::net::sockopt::set_socket_passcred;
use rustix::net::{
    self, AddressFamily, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SocketAddrUnix,
    SocketFlags, SocketType,
};
use zerocopy::IntoBytes;

use crate::tree::error::{Error, Obstacle};
use crate::tree::procfs::{self, Fields};
use crate::tree::trace::remote::Remote;

/// A little under the kernel's limit on the descriptors in one message.
const MOST_AT_ONCE: usize = 250;

/// One descriptor, and what `/proc` says of it.
pub struct Borrowed {
    pub pid: i32,
    pub number: RawFd,
    /// The same open file, with the same offset.
    pub file: File,
    pub name: OsString,
    pub found: Metadata,
    pub info: Fields,
}

impl Borrowed {
    pub fn all(pid: i32, remote: &Remote) -> io::Result<Vec<Self>> {
        let numbers = procfs::numbers(&format!("/proc/{pid}/fd"))?;
        let mut all = Vec::new();
        for numbers in numbers.chunks(MOST_AT_ONCE) {
            for (&number, file) in numbers.iter().zip(fetch(pid, numbers, remote)?) {
                let file = File::from(file);
                let name = procfs::link(pid, &format!("fd/{number}"))?;
                let info = Fields::read(pid, &format!("fdinfo/{number}"))?;
                all.push(Self { pid, number, found: file.metadata()?, file, name, info });
            }
        }
        Ok(all)
    }

    /// Opening this gives another open file for the same thing.
    pub fn proc_path(&self) -> String {
        format!("/proc/{}/fd/{}", self.pid, self.number)
    }

    pub fn refuse(&self, what: impl Into<String>) -> Error {
        Obstacle::Descriptor { number: self.number, what: what.into() }.of(self.pid)
    }
}

/// Has the process send them to us. `pidfd_getfd` would do, but only from Linux 5.6 on.
fn fetch(pid: i32, numbers: &[RawFd], remote: &Remote) -> io::Result<Vec<OwnedFd>> {
    let ours =
        net::socket_with(AddressFamily::UNIX, SocketType::DGRAM, SocketFlags::CLOEXEC, None)?;
    set_socket_passcred(&ours, true)?;
    net::bind(&ours, &SocketAddrUnix::new_unnamed())?;
    let address = SocketAddrUnix::try_from(net::getsockname(&ours)?)?;
    send(address.abstract_name().unwrap_or_default(), numbers, remote)?;
    loop {
        let mut room = [MaybeUninit::uninit();
            rustix::cmsg_space!(ScmRights(MOST_AT_ONCE), ScmCredentials(1))];
        let mut control = RecvAncillaryBuffer::new(&mut room);
        let flags = RecvFlags::CMSG_CLOEXEC | RecvFlags::DONTWAIT;
        net::recvmsg(&ours, &mut [IoSliceMut::new(&mut [])], &mut control, flags)?;
        let mut files = Vec::new();
        let mut sender = None;
        for message in control.drain() {
            match message {
                RecvAncillaryMessage::ScmRights(rights) => files.extend(rights),
                RecvAncillaryMessage::ScmCredentials(it) => {
                    sender = Some(it.pid.as_raw_nonzero().get())
                }
                _ => {}
            }
        }
        // Anybody on this host can send to that address.
        if sender == Some(pid) {
            let is_whole = files.len() == numbers.len();
            return is_whole
                .then_some(files)
                .ok_or_else(|| io::Error::from_raw_os_error(libc::EMFILE));
        }
    }
}

fn send(name: &[u8], numbers: &[RawFd], remote: &Remote) -> io::Result<()> {
    const HEADER: u64 = 56;
    const ADDRESS: u64 = 16;
    let mut address = [(libc::AF_UNIX as u16).as_bytes(), &[0], name].concat();
    let address_length = address.len() as u64;
    address.resize(ADDRESS as usize, 0);
    let length = 16 + size_of_val(numbers) as u64;
    let control =
        [length.as_bytes(), [libc::SOL_SOCKET, libc::SCM_RIGHTS].as_bytes(), numbers.as_bytes()]
            .concat();
    let start = remote.scratch;
    let header = [start + HEADER, address_length, 0, 0, start + HEADER + ADDRESS, length, 0];
    let message = remote.put([header.as_bytes(), &address, &control].concat().as_slice())?;

    let socket =
        remote.call(libc::SYS_socket, &[libc::AF_UNIX as u64, libc::SOCK_DGRAM as u64, 0])?;
    let sent = remote.call(libc::SYS_sendmsg, &[socket, message, libc::MSG_DONTWAIT as u64]);
    remote.close(socket).and(sent.map(drop))
}
