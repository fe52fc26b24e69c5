//! A service with its arguments, and reading those by their types.

use paceline_hla::{Exception, ExceptionKind, Pair, Retraction, Role, Service, Value};
use serde::{Deserialize, Serialize};

use crate::time::Time;

/// A service and its arguments. Times are in the form of [`Time::value`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    /// The service.
    pub service: Service,
    /// One value for each parameter of its row.
    pub arguments: Vec<Value>,
}

impl Call {
    /// A string. Null reads as empty.
    pub fn text(&self, index: usize) -> Result<&[u8], Exception> {
        self.argument(index, |value| match value {
            Value::Text(text) => Some(text.as_slice()),
            Value::Nothing => Some(&[]),
            _ => None,
        })
    }

    /// Roughly the bytes that it takes in a frame, erring high.
    pub fn size(&self) -> usize {
        const OVERHEAD: usize = 16;
        let size = |value: &Value| match value {
            Value::Text(text) => text.len(),
            Value::Handles(handles) => OVERHEAD * handles.len(),
            Value::Pairs(pairs) => pairs.iter().map(|pair| OVERHEAD + pair.bytes.len()).sum(),
            _ => OVERHEAD,
        };
        self.arguments.iter().map(size).sum()
    }

    pub(crate) fn number(&self, index: usize) -> Result<u64, Exception> {
        self.argument(index, |value| match value {
            Value::Number(number) => Some(*number),
            _ => None,
        })
    }

    pub(crate) fn handles(&self, index: usize) -> Result<&[u64], Exception> {
        self.argument(index, |value| match value {
            Value::Handles(handles) => Some(handles.as_slice()),
            _ => None,
        })
    }

    pub(crate) fn pairs(&self, index: usize) -> Result<&[Pair], Exception> {
        self.argument(index, |value| match value {
            Value::Pairs(pairs) => Some(pairs.as_slice()),
            _ => None,
        })
    }

    pub(crate) fn retraction(&self, index: usize) -> Result<Retraction, Exception> {
        self.argument(index, |value| match value {
            Value::Retraction(handle) => Some(*handle),
            _ => None,
        })
    }

    pub(crate) fn time(&self, index: usize) -> Result<Time, Exception> {
        self.argument(index, Time::of)
    }

    /// The timestamp of a call that sends a message, if it has one.
    pub(crate) fn timestamp(&self) -> Result<Option<Time>, Exception> {
        let index: Option<usize> = self.service.row().position(paceline_hla::Kind::Time);
        index.map(|index| self.time(index)).transpose()
    }

    /// Whether a federate may make it while it saves or restores.
    pub(crate) fn is_allowed_in_pause(&self) -> bool {
        matches!(self.service.row().role, Role::Query | Role::Save | Role::Life)
    }

    fn argument<'a, T>(
        &'a self,
        index: usize,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T, Exception> {
        self.arguments.get(index).and_then(read).ok_or_else(|| {
            let name: &str = self.service.row().name;
            let reason = format!("argument {} of {name} is not valid", index + 1);
            ExceptionKind::RTIinternalError.because(reason)
        })
    }
}
