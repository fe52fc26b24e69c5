//! One host's controller: its federates, its cluster and their migrations.

mod berths;
pub mod client;
mod cluster;
mod controller;
pub mod cpus;
pub mod keeper;
pub mod keys;
mod migration;
mod pacing;
mod planner;
pub mod processes;
mod protocol;
mod report;
pub mod restorer;
mod roster;
mod server;
mod settings;
pub mod status;
mod survey;
mod wakeups;

pub use protocol::Selector;
pub use server::run;
pub use settings::{Means, Name, Network, Settings};
