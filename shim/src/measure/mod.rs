//! Measures a federate from the neutral events that an adapter reports, and publishes its record.

pub mod meter;
pub mod saves;
