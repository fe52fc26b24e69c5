//! What a history holds, as readers get it and as it is stored.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::event::Event;
use crate::failure::Failure;
use crate::sample::Sample;

/// One record of a history.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// The whole cluster at the end of a cycle.
    Sample(Sample),
    /// A decision or a move.
    Event(Event),
}

/// A record with all that is stored about it.
///
/// The failure is not a field of [`Event`], so that programs which build or match events still
/// compile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The record.
    pub record: Record,
    /// How the move failed, for a refused one. Version 1 did not store this.
    pub failure: Option<Failure>,
}

/// The content of a frame. Bincode goes by position, so a new variant comes last.
#[derive(Serialize, Deserialize)]
pub(crate) enum Stored<'a> {
    Sample(Cow<'a, Sample>),
    Event(Cow<'a, Event>),
    FailedMove(Cow<'a, Event>, Failure),
}

impl<'a> From<&'a Record> for Stored<'a> {
    fn from(record: &'a Record) -> Self {
        match record {
            Record::Sample(sample) => Self::Sample(Cow::Borrowed(sample)),
            Record::Event(event) => Self::Event(Cow::Borrowed(event)),
        }
    }
}

impl Stored<'_> {
    pub fn into_entry(self) -> Entry {
        match self {
            Self::Sample(sample) => Record::Sample(sample.into_owned()).into(),
            Self::Event(event) => Record::Event(event.into_owned()).into(),
            Self::FailedMove(event, failure) => {
                Entry { record: Record::Event(event.into_owned()), failure: Some(failure) }
            }
        }
    }
}

impl From<Record> for Entry {
    fn from(record: Record) -> Self {
        Self { record, failure: None }
    }
}
