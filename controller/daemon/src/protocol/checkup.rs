//! What a running controller can tell `paceline doctor` about its network.

use std::ffi::OsString;
use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

/// How a controller meets others.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checkup {
    /// The folder of its keys, unless it is on its own.
    pub keys: Option<OsString>,
    /// Where it listens.
    pub listen: Option<SocketAddr>,
    /// Each `--peer` that is not a member, and why.
    pub missing: Vec<(String, PeerProblem)>,
    /// What is wrong with peers that answer.
    pub complaints: Vec<String>,
}

/// Why a peer is not a member. Of a name's addresses, the one that comes furthest in this order counts.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error,
)]
pub enum PeerProblem {
    /// With the resolver's words.
    #[error("cannot be reached: its name does not resolve ({0})")]
    NoAddress(String),
    /// With the kernel's words.
    #[error("cannot be reached: there is no route to it, or no answer in time ({0})")]
    NoRoute(String),
    /// Its host refuses the connection.
    #[error("cannot be reached: nothing listens there (connection refused)")]
    Refused,
    /// What listens does not speak TLS as a controller does.
    #[error("answers, but is not in the cluster: it is not a Paceline controller")]
    NotController,
    /// Only its kernel answers.
    #[error("takes connections, but says nothing: it is stopped, or is not a Paceline controller")]
    Silent,
    /// Its certificate is not ours.
    #[error("answers, but is not in the cluster: it has other keys")]
    OtherKeys,
    /// With both numbers.
    #[error("answers, but is not in the cluster: {0}")]
    OtherVersion(String),
    /// Its certificate is ours, and no member is known to listen there.
    #[error("has this cluster's keys, but no member gives that as its address")]
    Unknown,
}

impl PeerProblem {
    /// What to do about it.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NoAddress(_) => "correct the name, add it to /etc/hosts, or give an IP address",
            Self::NoRoute(_) => "check the address, that its host is up, and the firewalls between",
            Self::Refused => {
                "start its controller with that --listen address, and open its firewall"
            }
            Self::NotController => "check the port against its controller's --listen",
            Self::Silent => "check the port, and continue or restart its controller",
            Self::OtherKeys => "copy one folder of keys to every host, and restart the controllers",
            Self::OtherVersion(_) => "compare `paceline --version` there",
            Self::Unknown => "run `paceline doctor` there, and give --peer its --listen address",
        }
    }
}
