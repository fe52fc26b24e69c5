//! Keeps sent messages until they are acknowledged, so that a break loses none. It does no I/O.
//!
//! Each frame says how many messages its sender has received. After a break, both ends send that
//! count first, and then the messages that the other lacks.

use std::collections::VecDeque;

/// One end's counts, and its unacknowledged messages as `M`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RetransmitBuffer<M> {
    received: u64,
    sent: u64,
    unacknowledged: VecDeque<M>,
}

impl<M> Default for RetransmitBuffer<M> {
    fn default() -> Self {
        Self { received: 0, sent: 0, unacknowledged: VecDeque::new() }
    }
}

impl<M> RetransmitBuffer<M> {
    /// The count that goes with each frame.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// Notes a message that has been sent.
    pub fn on_send(&mut self, message: M) {
        self.unacknowledged.push_back(message);
        self.sent += 1;
    }

    /// Notes a frame that has come, with the other end's count and with a message or without.
    pub fn on_receive(&mut self, acknowledged: u64, has_message: bool) {
        let outstanding = self.sent.saturating_sub(acknowledged) as usize;
        self.unacknowledged.drain(..self.unacknowledged.len().saturating_sub(outstanding));
        self.received += u64::from(has_message);
    }

    /// What to send again, once the first frame of a new connection has come.
    pub fn unacknowledged(&self) -> impl Iterator<Item = &M> {
        self.unacknowledged.iter()
    }
}
