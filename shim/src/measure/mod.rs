//! Measures a federate from neutral events.

pub mod meter;
pub mod saves;
