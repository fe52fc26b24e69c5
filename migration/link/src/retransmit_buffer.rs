//! The books by which each end of a channel knows what a break has lost. It does no I/O.
//!
//! Each frame says how many messages its sender has received, and each end keeps those that the
//! other has not owned up to. After a break, both say their count and send what is missing.

use std::collections::VecDeque;

/// One end's books, of messages that are kept as `M`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RetransmitBuffer<M> {
    received: u64,
    sent: u64,
    unconfirmed: VecDeque<M>,
}

impl<M> Default for RetransmitBuffer<M> {
    fn default() -> Self {
        Self { received: 0, sent: 0, unconfirmed: VecDeque::new() }
    }
}

impl<M> RetransmitBuffer<M> {
    /// The count that goes with each frame.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// A message has been sent.
    pub fn keep(&mut self, message: M) {
        self.unconfirmed.push_back(message);
        self.sent += 1;
    }

    /// A frame has been taken, with the other end's count and with a message or without.
    pub fn take(&mut self, confirmed: u64, has_message: bool) {
        let missing = self.sent.saturating_sub(confirmed) as usize;
        self.unconfirmed.drain(..self.unconfirmed.len().saturating_sub(missing));
        self.received += u64::from(has_message);
    }

    /// What to send again, once the first frame of a new connection has been taken.
    pub fn missing(&self) -> impl Iterator<Item = &M> {
        self.unconfirmed.iter()
    }
}
