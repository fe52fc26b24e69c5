//! One host's controller: its federates, its cluster and their migrations.
//!
//! Each module imports only those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `system` | What the kernel says and does: processes, CPUs, cgroups, signals |
//! | `config` | What a controller is started with |
//! | `protocol` | What commands and controllers say to each other |
//! | [`client`] | A command's side of that protocol |
//! | `host` | Finds, measures and paces this host's federates |
//! | `cluster` | Carries requests to the other controllers |
//! | [`status`] | Gathers all hosts' reports into a sample, and keeps the history |
//! | `moves` | Coordinates each move, and starts supervisors for guests |
//! | `planning` | Orders moves, to balance the cluster or to drain a host |
//! | `server` | Wires these together, and hands each request to one of them |

#![deny(unsafe_code)]

pub mod client;
mod cluster;
mod config;
#[cfg(test)]
mod fuzz_tests;
mod host;
mod moves;
mod planning;
mod protocol;
mod server;
pub mod status;
mod system;

pub use cluster::keys;
pub use config::{Address, AddressError, Name, NameError, Network, Settings, ShareMethod};
pub use host::{NoCgroups, default_cgroups};
pub use protocol::{
    BadFrame, Cancellation, Checkup, Drained, FailedMove, PeerProblem, RequestError, Selector, Stay,
};
pub use server::run;
pub use system::{cpus, processes, signals, spawn};
