//! The federation object model: classes, their fields, and routing spaces.
//!
//! A handle is a position that counts from one. An inherited field keeps its handle.

mod lookup;

use paceline_hla::{Exception, ExceptionKind};
use serde::{Deserialize, Serialize};

/// The handle of `privilegeToDelete`, which is the first attribute of the root.
pub(crate) const PRIVILEGE_TO_DELETE: u64 = 1;

/// What a FED file declares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fom {
    pub(crate) objects: Classes,
    pub(crate) interactions: Classes,
    pub(crate) spaces: Vec<Space>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Transport {
    Reliable = 1,
    BestEffort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Order {
    Receive = 1,
    Timestamp,
}

/// How an attribute or an interaction is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Policy {
    pub transport: Transport,
    pub order: Order,
    /// The handle of its routing space, or zero.
    pub space: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Space {
    pub name: String,
    pub dimensions: Vec<String>,
}

/// An attribute or a parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Field {
    pub name: String,
    /// Parameters have none of their own.
    pub policy: Policy,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Class {
    pub name: String,
    pub parent: Option<u64>,
    /// How many fields it inherits.
    pub inherited: u64,
    pub fields: Vec<Field>,
    /// Object classes have none of their own.
    pub policy: Policy,
}

/// Which of the two trees of classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Family {
    Objects,
    Interactions,
}

/// One tree of classes, each after its parent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Classes {
    pub family: Family,
    pub all: Vec<Class>,
}

/// The item that a handle stands for.
fn item<T>(items: &[T], handle: u64) -> Option<&T> {
    items.get(usize::try_from(handle.checked_sub(1)?).ok()?)
}

impl Class {
    /// How many fields it has, with those that it inherits.
    pub fn width(&self) -> u64 {
        self.inherited + self.fields.len() as u64
    }
}

impl Classes {
    pub fn class(&self, handle: u64) -> Result<&Class, Exception> {
        item(&self.all, handle).ok_or_else(|| {
            let kind: ExceptionKind = match self.family {
                Family::Objects => ExceptionKind::ObjectClassNotDefined,
                Family::Interactions => ExceptionKind::InteractionClassNotDefined,
            };
            kind.because(format!("no class has the handle {handle}"))
        })
    }

    /// A class and its ancestors, the root last.
    pub fn lineage(&self, handle: u64) -> impl Iterator<Item = (u64, &Class)> {
        let entry = |handle: u64| Some((handle, item(&self.all, handle)?));
        std::iter::successors(entry(handle), move |(_, class)| entry(class.parent?))
    }

    pub fn field(&self, class: u64, handle: u64) -> Result<&Field, Exception> {
        let name: &str = &self.class(class)?.name;
        let field: Option<&Field> = self
            .lineage(class)
            .find_map(|(_, class)| item(&class.fields, handle.checked_sub(class.inherited)?));
        field.ok_or_else(|| {
            let kind: ExceptionKind = match self.family {
                Family::Objects => ExceptionKind::AttributeNotDefined,
                Family::Interactions => ExceptionKind::InteractionParameterNotDefined,
            };
            kind.because(format!("{name} has no {} with the handle {handle}", self.family.field()))
        })
    }

    pub fn check_fields(&self, class: u64, handles: &[u64]) -> Result<(), Exception> {
        self.class(class)?;
        handles.iter().try_for_each(|handle| self.field(class, *handle).map(drop))
    }
}

impl Family {
    /// What its fields are called, in FED files too.
    pub fn field(self) -> &'static str {
        match self {
            Self::Objects => "attribute",
            Self::Interactions => "parameter",
        }
    }
}

/// Whether a word is `name` or IEEE 1516's spelling of it, such as `HLAbestEffort`.
fn spells(word: &str, name: &str) -> bool {
    let word: String = word.to_ascii_lowercase().replace('_', "");
    word.strip_prefix("hla").unwrap_or(&word) == name.replace('_', "")
}

impl Transport {
    const ALL: [Self; 2] = [Self::Reliable, Self::BestEffort];

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|transport| spells(word, transport.name()))
    }

    pub fn of(handle: u64) -> Result<Self, Exception> {
        item(&Self::ALL, handle).copied().ok_or_else(|| {
            ExceptionKind::InvalidTransportationHandle.because("use getTransportationHandle")
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Reliable => "reliable",
            Self::BestEffort => "best_effort",
        }
    }
}

impl Order {
    const ALL: [Self; 2] = [Self::Receive, Self::Timestamp];

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|order| spells(word, order.name()))
    }

    pub fn of(handle: u64) -> Result<Self, Exception> {
        let order: Option<Self> = item(&Self::ALL, handle).copied();
        order.ok_or_else(|| ExceptionKind::InvalidOrderingHandle.because("use getOrderingHandle"))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Receive => "receive",
            Self::Timestamp => "timestamp",
        }
    }
}
