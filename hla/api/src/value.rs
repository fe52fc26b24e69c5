//! Arguments, results and exceptions in a form that can travel.

use serde::{Deserialize, Serialize};

use crate::Exception;

/// Bytes that need not be UTF-8.
pub type Bytes = serde_bytes::ByteBuf;

/// One argument or result. [`crate::Kind`] says which variant stands for which C++ type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    /// `void`, a null pointer, or an argument whose content does not travel.
    Nothing,
    /// A handle, a count or an enumerator. A signed one is sign-extended.
    Number(u64),
    /// A `TickTime`.
    Seconds(f64),
    /// A C string without its terminator.
    Text(Bytes),
    /// A `FedTime`, as its own `encode` writes it.
    Time(Bytes),
    /// A set or an array of handles.
    Handles(Vec<u64>),
    /// A set of attribute or parameter values.
    Pairs(Vec<Pair>),
    /// An `EventRetractionHandle`.
    Retraction(Retraction),
    /// A region.
    Region(RegionId),
    /// An array of regions, any of which may be null.
    Regions(Vec<Option<RegionId>>),
}

impl Value {
    /// A [`Value::Text`].
    pub fn text(text: impl Into<Vec<u8>>) -> Self {
        Self::Text(Bytes::from(text))
    }
}

/// One attribute's or parameter's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pair {
    /// The attribute or parameter.
    pub handle: u64,
    /// Its value.
    pub bytes: Bytes,
    /// How it arrived. Only values given to a callback have one.
    pub delivery: Delivery,
}

/// How a value arrived. A field is `None` where the RTI does not say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// Its transportation handle.
    pub transport: Option<u64>,
    /// Its ordering handle.
    pub order: Option<u64>,
}

/// Names a timestamped message, so that its sender can take it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Retraction {
    /// `theSerialNumber`.
    pub serial: u64,
    /// `sendingFederate`.
    pub sender: u64,
}

/// Names a region by its address in the process that is connected to the RTI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RegionId(pub u64);

/// What a call threw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Thrown {
    /// One of HLA's exceptions.
    Hla(Exception),
    /// Any other C++ exception, of which only a description can travel.
    Other(String),
}

impl From<Exception> for Thrown {
    fn from(exception: Exception) -> Self {
        Self::Hla(exception)
    }
}

impl std::fmt::Display for Thrown {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Hla(exception) => exception.fmt(formatter),
            Self::Other(description) => formatter.write_str(description),
        }
    }
}

/// How a call ended. A service with a [`crate::Kind::TimeOut`] parameter yields that time.
pub type Outcome = Result<Value, Thrown>;
