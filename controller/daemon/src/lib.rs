//! One host's controller: its federates, its cluster and their migrations.

mod berths;
mod checkup;
mod chronicle;
pub mod client;
mod cluster;
mod controller;
pub mod cpus;
mod drain;
mod helper;
pub mod keeper;
pub mod keys;
mod migration;
mod pacing;
mod peers;
mod planner;
pub mod processes;
mod protocol;
pub mod relay;
mod report;
pub mod restorer;
mod roster;
mod server;
mod settings;
mod situation;
mod speed;
pub mod status;
mod survey;
mod tracks;
mod wakeups;

pub use checkup::{Checkup, Peer};
pub use drain::Drained;
pub use pacing::foresee_cgroups;
pub use protocol::Selector;
pub use server::run;
pub use settings::{Means, Name, Network, Settings};
pub use wakeups::Stop;
