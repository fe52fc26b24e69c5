//! The data of one federation execution.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::instance::Object;
use super::member::Member;
use crate::{Fom, Time};

/// All that a save keeps.
#[derive(Clone, Debug, Default)]
pub(super) struct State {
    pub members: BTreeMap<u64, Member>,
    pub objects: BTreeMap<u64, Object>,
    pub object_names: BTreeMap<Vec<u8>, u64>,
    pub points: BTreeMap<Vec<u8>, Point>,
}

impl State {
    /// A federate whose handle came from `members` during this call.
    pub fn member(&mut self, handle: u64) -> &mut Member {
        self.members.get_mut(&handle).expect("the federate is joined")
    }

    pub fn others(&mut self, handle: u64) -> impl Iterator<Item = &mut Member> {
        self.members.iter_mut().filter(move |(other, _)| **other != handle).map(|(_, it)| it)
    }
}

#[derive(Debug)]
pub(crate) struct Federation {
    pub(super) fom: Fom,
    pub(super) state: State,
    /// The save or restore that is under way.
    pub(super) pause: Option<Pause>,
    /// The label and the time of a save that has been asked for.
    pub(super) scheduled: Option<(Vec<u8>, Time)>,
    /// Oldest first.
    pub(super) saves: VecDeque<Save>,
    // A restore does not wind these back, so that no number is used twice.
    pub(super) last_federate: u64,
    pub(super) last_object: u64,
    pub(super) last_message: u64,
}

impl Federation {
    pub fn new(fom: Fom) -> Self {
        Self {
            fom,
            state: State::default(),
            pause: None,
            scheduled: None,
            saves: VecDeque::new(),
            last_federate: 0,
            last_object: 0,
            last_message: 0,
        }
    }
}

/// A synchronization point.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub tag: Vec<u8>,
    /// Whether it is for the whole federation, and so also for federates that join later.
    pub open: bool,
    pub announced: BTreeSet<u64>,
    pub awaited: BTreeSet<u64>,
}

#[derive(Debug)]
pub(super) struct Save {
    pub label: Vec<u8>,
    pub state: State,
}

#[derive(Debug)]
pub(super) enum Purpose {
    /// With this label.
    Save(Vec<u8>),
    /// To this state, whose members have the present clients.
    Restore(State),
}

#[derive(Debug)]
pub(super) struct Pause {
    pub purpose: Purpose,
    pub awaited: BTreeSet<u64>,
    pub failed: bool,
}
