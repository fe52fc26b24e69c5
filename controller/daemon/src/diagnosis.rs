//! Finds out why a peer is not a member: by its name, then a connection, then its certificate.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::Result;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::cluster::{Cluster, PROMPT};
use crate::keys::{Keys, MEMBER};
use paceline_agent::relay::reach;

/// For each step of a TLS handshake.
const HANDSHAKE: Duration = Duration::from_secs(3);

/// Why a peer is not a member. Of a name's addresses, the one that comes furthest in this order counts.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error,
)]
pub enum Cause {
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

impl Cause {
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

/// Calls peers as Zenoh does, which does not tell what came of it.
pub struct Prober {
    config: Arc<ClientConfig>,
    certificate: CertificateDer<'static>,
}

impl Prober {
    pub fn new(keys: &Keys) -> Result<Self> {
        Ok(Self { config: keys.client_config()?.into(), certificate: keys.member_certificate()? })
    }

    fn probe(&self, address: SocketAddr) -> Cause {
        let mut stream = match reach(address) {
            Ok(stream) => stream,
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => return Cause::Refused,
            Err(error) => return Cause::NoRoute(error.to_string()),
        };
        let mut shake = || -> io::Result<bool> {
            let name = ServerName::try_from(MEMBER).map_err(io::Error::other)?;
            let mut tls =
                ClientConnection::new(Arc::clone(&self.config), name).map_err(io::Error::other)?;
            stream.set_read_timeout(Some(HANDSHAKE))?;
            while tls.is_handshaking() {
                tls.complete_io(&mut stream)?;
            }
            Ok(tls.peer_certificates().and_then(<[_]>::first) == Some(&self.certificate))
        };
        match shake() {
            Ok(true) => Cause::Unknown,
            Ok(false) => Cause::OtherKeys,
            Err(error) if error.kind() == ErrorKind::WouldBlock => Cause::Silent,
            Err(error) => match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => Cause::OtherKeys,
                _ => Cause::NotController,
            },
        }
    }
}

/// What `known` says of one of a peer's addresses, or else why the peer is not a member.
pub fn examine<T>(
    cluster: &Cluster,
    peer: &Address,
    known: impl Fn(&SocketAddr) -> Option<T>,
) -> Result<T, Cause> {
    let addresses = resolve_promptly(peer).map_err(Cause::NoAddress)?;
    addresses.iter().find_map(known).ok_or_else(|| {
        let causes = each_at_once(&addresses, |address| cluster.prober().probe(*address));
        match causes.into_iter().max().unwrap_or(Cause::Unknown) {
            Cause::Unknown => cluster.other_version().map_or(Cause::Unknown, Cause::OtherVersion),
            cause => cause,
        }
    })
}

fn resolve_promptly(peer: &Address) -> Result<Vec<SocketAddr>, String> {
    let (sender, result) = mpsc::channel();
    let peer = peer.clone();
    let thread = std::thread::Builder::new().spawn(move || sender.send(peer.resolve()));
    thread.map_err(|error| error.to_string())?;
    let resolved = result.recv_timeout(PROMPT).map_err(|_| "the name server does not answer")?;
    resolved
        .map_err(|error| error.to_string().replace("failed to lookup address information: ", ""))
}

/// For work that may wait for the network.
pub fn each_at_once<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(items.iter().map(|item| scope.spawn(|| work(item))));
        threads.into_iter().filter_map(|thread| thread.join().ok()).collect()
    })
}
