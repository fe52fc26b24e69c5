//! The format's version, limits and defaults.

/// The version of the format that this release reads and writes.
pub const VERSION: u32 = 1;
pub const MOST_NODES: u32 = 4096;
pub const MOST_FEDERATES: u32 = 200_000;
pub const MOST_SEEDS: u32 = 10_000;

/// The seconds for which a move stops a federate besides sending its memory, unless a scenario says.
pub const PAUSE: f64 = 0.02;
