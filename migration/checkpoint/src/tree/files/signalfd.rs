//! A signalfd. The signals that it would give are pending ones, which travel with their threads.

use std::io;
use std::os::fd::OwnedFd;

use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;
use crate::tree::sys;

#[derive(Debug, Serialize, Deserialize)]
pub struct SignalFd {
    mask: u64,
}

impl SignalFd {
    pub fn capture(descriptor: &Borrowed) -> io::Result<Self> {
        Ok(Self { mask: descriptor.info.number("sigmask", 16)? })
    }

    pub fn restore(&self) -> io::Result<OwnedFd> {
        sys::signalfd(self.mask)
    }
}
