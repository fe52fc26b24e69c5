//! A controller's settings.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use paceline_decide::Balance;
use paceline_decide::shares::Pace;
use paceline_forecast::Model;
use paceline_monitor::RuntimeDir;

use super::address::Address;
use super::name::Name;
use crate::system::cpus::Cpus;

/// How shares of CPU are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShareMethod {
    /// By cgroups where they would not be nested, and otherwise by the shim.
    Auto,
    /// By cgroups, nested or not.
    Cgroup,
    /// By the shim alone.
    Shim,
}

impl ShareMethod {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] =
        &[("auto", Self::Auto), ("cgroup", Self::Cgroup), ("shim", Self::Shim)];
}

/// How a controller meets others.
#[derive(Clone, Debug)]
pub struct Network {
    /// Where others reach it. Without this it opens no port, and takes no guests from them.
    pub listen: Option<SocketAddr>,
    /// The other addresses of the name that it listens on. They have the same port.
    pub also: Vec<IpAddr>,
    /// Controllers to connect to. It learns of the rest from them.
    pub peers: Vec<Address>,
    /// The folder that `keygen` made.
    pub keys: PathBuf,
}

impl Network {
    /// Everywhere that it listens.
    pub(crate) fn addresses(&self) -> Vec<SocketAddr> {
        let Some(first) = self.listen else { return Vec::new() };
        let others = self.also.iter().map(|ip| SocketAddr::new(*ip, first.port()));
        [first].into_iter().chain(others).collect()
    }
}

/// Everything that a controller is started with.
#[derive(Clone, Debug)]
pub struct Settings {
    /// This host's name.
    pub name: Name,
    /// Its cluster's name.
    pub cluster: Name,
    /// Its runtime folder.
    pub dir: RuntimeDir,
    /// The CPUs to which it confines federates and guests.
    pub cpus: Option<Cpus>,
    /// `None` for a host on its own.
    pub network: Option<Network>,
    /// How it shares out CPU.
    pub pace: Pace,
    /// How often it does that.
    pub interval: Duration,
    /// How it applies the shares.
    pub share_method: ShareMethod,
    /// How it plans moves, when it is the planner.
    pub balance: Balance,
    /// Whether it only says which moves it would make.
    pub advise: bool,
    /// How it forecasts its load.
    pub forecast: Model,
    /// How often it measures, forecasts and plans.
    pub cycle: Duration,
    /// The library to preload into guests.
    pub shim: PathBuf,
    /// The folder for shipped files and for guests' own.
    pub cache: PathBuf,
    /// The most bytes that its history may take.
    pub history: u64,
}

impl Settings {
    /// Where other hosts reach this one, if they can.
    pub(crate) fn listen(&self) -> Option<SocketAddr> {
        self.network.as_ref()?.listen
    }
}
