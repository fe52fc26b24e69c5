//! Standing in for functions of other libraries.

pub mod export;
pub mod libraries;
pub mod next;
pub mod versions;
