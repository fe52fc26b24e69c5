//! The messages that wait for one federate.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use paceline_hla::{Bytes, Pair, Retraction};

use super::instance::Known;
use crate::Time;

#[derive(Debug)]
pub(super) enum Content {
    Update { object: u64, pairs: Vec<Pair> },
    Interaction { class: u64, pairs: Vec<Pair> },
    Removal { object: u64 },
}

/// A message's place in timestamp order. Ties go by sender, so that timing cannot change them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub time: Time,
    pub sender: u64,
    pub sequence: u64,
}

#[derive(Debug)]
pub(super) struct Message {
    pub content: Content,
    pub tag: Bytes,
    /// Only a message sent in timestamp order has one.
    pub stamp: Option<(Place, Retraction)>,
}

/// The object that a delivered message removed, which comes back if the message is retracted.
pub(super) type Removed = Option<(u64, Known)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Inbox {
    pub unordered: VecDeque<Rc<Message>>,
    pub ordered: BTreeMap<Place, Rc<Message>>,
    /// Delivered messages whose timestamps the federate has not passed.
    pub delivered: BTreeMap<Place, Removed>,
    pub retracted: Vec<(Time, Retraction)>,
}

impl Inbox {
    /// The earliest timestamp in the queue, or infinity.
    pub fn next_timestamp(&self) -> Time {
        self.first().unwrap_or(Time::INFINITY)
    }

    pub fn first(&self) -> Option<Time> {
        self.ordered.first_key_value().map(|(place, _)| place.time)
    }

    pub fn forget_before(&mut self, time: Time) {
        while let Some(entry) = self.delivered.first_entry().filter(|it| it.key().time < time) {
            entry.remove();
        }
    }

    /// Makes every queued message a receive-order one.
    pub fn drop_order(&mut self) {
        self.unordered.extend(std::mem::take(&mut self.ordered).into_values());
    }
}
