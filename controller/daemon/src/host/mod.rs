//! This host: finding its federates and guests, measuring them, and pacing them.

mod activity;
mod drain_mark;
mod load;
mod local_host;
mod pacing;
mod registry;

pub use local_host::LocalHost;
pub use pacing::{NoCgroups, default_cgroups};
