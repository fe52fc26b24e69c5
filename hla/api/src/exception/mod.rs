//! HLA's exceptions.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf as Bytes;

macro_rules! exceptions {
    ($($name:ident,)*) => {
        /// A subclass of `RTI::Exception`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum ExceptionKind {
            $(#[doc = concat!("`RTI::", stringify!($name), "`")] $name,)*
        }

        impl ExceptionKind {
            /// All of them, in the order of their discriminants.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// The name of the C++ class.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                }
            }
        }
    };
}

include!("names.rs");

impl ExceptionKind {
    /// An exception of this kind.
    pub fn because(self, reason: impl Into<Vec<u8>>) -> Exception {
        Exception { kind: self, serial: 0, reason: Bytes::from(reason) }
    }
}

/// One thrown `RTI::Exception`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exception {
    /// Its class.
    pub kind: ExceptionKind,
    /// Its `_serial`.
    pub serial: u32,
    /// Its `_reason`.
    pub reason: Bytes,
}

impl std::fmt::Display for Exception {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}: {}", self.kind.name(), String::from_utf8_lossy(&self.reason))
    }
}
