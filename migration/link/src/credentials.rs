//! The key of one move.

use std::sync::Arc;

use paceline_hla::Bytes;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::{
    ClientConfig, ClientConnection, Connection, RootCertStore, ServerConfig, ServerConnection,
};
use serde::{Deserialize, Serialize};

/// A self-signed certificate and its key, made for one move. Both ends present it and trust
/// nothing else, so no federate ever holds the cluster's keys.
#[derive(Clone, Serialize, Deserialize)]
pub struct Credentials {
    /// For the name [`Credentials::NAME`], in DER.
    pub certificate: Bytes,
    /// In PKCS #8.
    pub key: Bytes,
}

impl Credentials {
    /// The name that the certificate must be made out to.
    pub const NAME: &str = "guest.paceline.invalid";

    pub(crate) fn client(&self) -> Result<Connection, rustls::Error> {
        let mut config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_root_certificates(self.roots()?)
            .with_client_auth_cert(vec![self.certificate()], self.key())?;
        config.resumption = rustls::client::Resumption::disabled();
        let name = ServerName::try_from(Self::NAME).expect("the name is valid");
        Ok(ClientConnection::new(Arc::new(config), name)?.into())
    }

    pub(crate) fn server(&self) -> Result<Connection, rustls::Error> {
        let verifier = WebPkiClientVerifier::builder_with_provider(self.roots()?, provider())
            .build()
            .map_err(|error| rustls::Error::General(error.to_string()))?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_client_cert_verifier(verifier)
            .with_single_cert(vec![self.certificate()], self.key())?;
        config.send_tls13_tickets = 0;
        Ok(ServerConnection::new(Arc::new(config))?.into())
    }

    fn certificate(&self) -> CertificateDer<'static> {
        self.certificate.to_vec().into()
    }

    fn key(&self) -> PrivateKeyDer<'static> {
        PrivatePkcs8KeyDer::from(self.key.to_vec()).into()
    }

    fn roots(&self) -> Result<Arc<RootCertStore>, rustls::Error> {
        let mut roots = RootCertStore::empty();
        roots.add(self.certificate())?;
        Ok(Arc::new(roots))
    }
}

#[allow(deprecated, reason = "Zenoh brings ring too, and a second provider would double the build")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}
