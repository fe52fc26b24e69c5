//! Finds out why a peer is not a member: by its name, then a connection, then its certificate.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use paceline_agent::relay::reach;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection};

use super::keys::{Keys, MEMBER};
use super::parallel::map_in_parallel;
use super::transport::{QUICK_TIMEOUT, Transport};
use crate::config::Address;
use crate::protocol::PeerProblem;

/// For each step of a TLS handshake.
const HANDSHAKE: Duration = Duration::from_secs(3);

/// Calls peers as Zenoh does, which does not tell what came of it.
pub struct Prober {
    config: Arc<ClientConfig>,
    certificate: CertificateDer<'static>,
}

impl Prober {
    pub fn new(keys: &Keys) -> Result<Self> {
        Ok(Self { config: keys.client_config()?.into(), certificate: keys.member_certificate()? })
    }

    /// Why a peer is not a member. `None` if one of its addresses is among those of `members`.
    pub fn examine(
        &self,
        transport: &Transport,
        peer: &Address,
        members: &[SocketAddr],
    ) -> Option<PeerProblem> {
        let addresses = match resolve_in_time(peer) {
            Ok(addresses) => addresses,
            Err(error) => {
                let words = error.to_string().replace("failed to lookup address information: ", "");
                return Some(PeerProblem::NoAddress(words));
            }
        };
        if addresses.iter().any(|address| members.contains(address)) {
            return None;
        }
        let problems = map_in_parallel(&addresses, |address| self.probe(*address));
        Some(match problems.into_iter().max() {
            None | Some(PeerProblem::Unknown) => {
                transport.other_version().map_or(PeerProblem::Unknown, PeerProblem::OtherVersion)
            }
            Some(problem) => problem,
        })
    }

    fn probe(&self, address: SocketAddr) -> PeerProblem {
        let mut stream = match reach(address) {
            Ok(stream) => stream,
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                return PeerProblem::Refused;
            }
            Err(error) => return PeerProblem::NoRoute(error.to_string()),
        };
        let mut handshake = || -> io::Result<bool> {
            let name = ServerName::try_from(MEMBER).map_err(io::Error::other)?;
            let mut tls =
                ClientConnection::new(Arc::clone(&self.config), name).map_err(io::Error::other)?;
            stream.set_read_timeout(Some(HANDSHAKE))?;
            while tls.is_handshaking() {
                tls.complete_io(&mut stream)?;
            }
            Ok(tls.peer_certificates().and_then(<[_]>::first) == Some(&self.certificate))
        };
        match handshake() {
            Ok(true) => PeerProblem::Unknown,
            Ok(false) => PeerProblem::OtherKeys,
            Err(error) if error.kind() == ErrorKind::WouldBlock => PeerProblem::Silent,
            Err(error) => match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => PeerProblem::OtherKeys,
                _ => PeerProblem::NotController,
            },
        }
    }
}

fn resolve_in_time(peer: &Address) -> io::Result<Vec<SocketAddr>> {
    let (sender, result) = crossbeam::channel::bounded(1);
    let peer = peer.clone();
    std::thread::Builder::new().spawn(move || sender.send(peer.resolve()))?;
    result
        .recv_timeout(QUICK_TIMEOUT)
        .unwrap_or_else(|_| Err(io::Error::other("the name server does not answer")))
}
