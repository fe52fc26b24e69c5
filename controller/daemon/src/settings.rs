//! What a controller is started with.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use paceline_decide::Balance;
use paceline_decide::shares::Pace;
use paceline_forecast::Model;
use paceline_monitor::RuntimeDir;

use crate::address::Address;
use crate::cpus::Cpus;

/// The name of a host or a cluster. It is safe in a Zenoh key and in a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(String);

impl std::str::FromStr for Name {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        let valid: bool = name.len() <= 63
            && name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.chars().all(allowed);
        valid.then(|| Self(name.to_owned())).ok_or(
            "use up to 63 letters, digits, '.', '_' and '-', starting with a letter or a digit",
        )
    }
}

impl std::ops::Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

/// How shares of CPU are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Means {
    /// By cgroups where they would not be nested, and otherwise by the shim.
    Auto,
    /// By cgroups, nested or not.
    Cgroup,
    /// By the shim alone.
    Shim,
}

impl Means {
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
    pub means: Means,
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
    /// Where other hosts reach this one.
    pub(crate) fn address(&self) -> Result<IpAddr> {
        let listen: Option<SocketAddr> = self.network.as_ref().and_then(|network| network.listen);
        let closed =
            || format!("{} takes no guests, because its controller has no --listen", &*self.name);
        Ok(listen.with_context(closed)?.ip())
    }
}
