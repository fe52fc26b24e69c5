//! An epoll set. An edge-triggered member that is ready is reported once more after a restore.

use std::io;
use std::os::fd::{OwnedFd, RawFd};

use rustix::event::epoll;
use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use super::borrowed::Borrowed;
use crate::tree::error::Result;
use crate::tree::sys;
use crate::tree::trace::remote::Remote;

#[derive(Debug, Serialize, Deserialize)]
pub struct Epoll {
    /// The process whose descriptors its members are, and the set's own number there.
    pub owner: i32,
    number: RawFd,
    members: Vec<Member>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Member {
    number: RawFd,
    events: u32,
    data: u64,
}

impl Epoll {
    pub fn capture(descriptor: &Borrowed) -> Result<Self> {
        let &Borrowed { pid, number, .. } = descriptor;
        let parse = |line: &str| {
            let words: Vec<&str> = line.split_whitespace().collect();
            Some(Member {
                number: words.first()?.parse().ok()?,
                events: u32::from_str_radix(words.get(2)?, 16).ok()?,
                data: u64::from_str_radix(words.get(4)?, 16).ok()?,
            })
        };
        let members: Option<Vec<Member>> = descriptor.info.all("tfd").map(parse).collect();
        let is_sound = |members: &Vec<Member>| {
            let mut numbers: Vec<RawFd> = members.iter().map(|member| member.number).collect();
            numbers.sort_unstable();
            numbers.dedup();
            numbers.len() == members.len()
                && numbers.iter().all(|it| sys::is_registered(pid, number, *it))
        };
        let members = members
            .filter(is_sound)
            .ok_or_else(|| descriptor.refuse("an epoll set with a member that it has closed"))?;
        Ok(Self { owner: pid, number, members })
    }

    pub fn create() -> io::Result<OwnedFd> {
        Ok(epoll::create(epoll::CreateFlags::CLOEXEC)?)
    }

    /// In its owner, whose descriptors must be in place: the kernel knows a member by its number.
    pub fn fill(&self, remote: &Remote) -> io::Result<()> {
        for Member { number, events, data } in &self.members {
            let event = remote.put([events.as_bytes(), data.as_bytes()].concat().as_slice())?;
            let arguments = [self.number as u64, libc::EPOLL_CTL_ADD as u64, *number as u64, event];
            remote.call(libc::SYS_epoll_ctl, &arguments)?;
        }
        Ok(())
    }
}
