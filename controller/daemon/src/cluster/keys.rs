//! The keys that a cluster's hosts share, and the credentials of each move.

use std::fs::{DirBuilder, File};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use paceline_link::Credentials;
use paceline_link::files::digest;
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use super::secret::Secret;

const VERSION: &str = "paceline keys 1";
const FILES: [&str; 4] = ["version", "ca.pem", "member.pem", "member.key"];

/// The name in the certificate that all members share.
pub(crate) const MEMBER: &str = "member.paceline.invalid";

/// The files of a folder that [`generate`] made.
pub(crate) struct Keys {
    pub authority: PathBuf,
    pub certificate: PathBuf,
    pub key: PathBuf,
}

/// Makes a new cluster's keys. It never overwrites any.
///
/// The authority's own key is thrown away, so the one member certificate is all that it ever signs.
pub fn generate(folder: &Path) -> Result<()> {
    if let Some(existing) = FILES.iter().map(|name| folder.join(name)).find(|path| path.exists()) {
        bail!("{} exists; choose another folder, or remove the old keys first", existing.display());
    }
    let params = |common_name: &str| -> Result<CertificateParams> {
        let mut params = CertificateParams::new([MEMBER.to_owned()])?;
        params.distinguished_name.push(DnType::CommonName, common_name);
        Ok(params)
    };
    let authority_key = KeyPair::generate()?;
    let member_key = KeyPair::generate()?;
    let mut authority: CertificateParams = params("Paceline cluster")?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    let contents: [String; 4] = [
        format!("{VERSION}\n"),
        authority.self_signed(&authority_key)?.pem(),
        params("Paceline member")?
            .signed_by(&member_key, &Issuer::from_params(&authority, &authority_key))?
            .pem(),
        member_key.serialize_pem(),
    ];
    let write = || -> std::io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        FILES.iter().zip(&contents).try_for_each(|(name, content)| {
            File::options()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(folder.join(name))?
                .write_all(content.as_bytes())
        })
    };
    write().with_context(|| format!("cannot write keys to {}", folder.display()))
}

/// Whether a controller would accept a folder of keys. If so, a fingerprint by which to compare hosts.
pub fn check(folder: &Path) -> Result<String> {
    let keys = Keys::find(folder)?;
    keys.client_config()?;
    let authority: String = std::fs::read_to_string(keys.authority)?;
    let letters: String = authority.split_whitespace().collect();
    Ok(digest(letters.as_bytes())[..6].iter().map(|byte| format!("{byte:02x}")).collect())
}

impl Keys {
    pub(crate) fn find(folder: &Path) -> Result<Self> {
        let read = |path: &Path| -> Result<String> {
            let bytes: Vec<u8> = std::fs::read(path).map_err(|error| {
                anyhow::anyhow!("cannot read {}: {error}; make keys with `paceline keygen DIR` and copy the whole folder to each host", path.display())
            })?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        };
        let [version, authority, certificate, key]: [PathBuf; 4] =
            FILES.map(|name| folder.join(name));
        ensure!(
            read(&version)?.trim() == VERSION,
            "{} does not say {VERSION:?}; the keys may be from a later release",
            version.display()
        );
        for path in [&authority, &certificate, &key] {
            let text: String = read(path)?;
            ensure!(text.starts_with("-----BEGIN ") && text.contains("-----END "), damaged(path));
        }
        // A folder that others cannot enter hides the key as well as its own mode does.
        let open = |path: &Path, bits: u32| path.metadata().is_ok_and(|it| it.mode() & bits != 0);
        ensure!(
            !(open(&key, 0o066) && open(folder, 0o011)),
            "other users can read {0}, which lets them run programs as you; run `chmod 600 {0}`",
            key.display()
        );
        Ok(Self { authority, certificate, key })
    }

    /// It comes from the key itself, so line endings that were changed in copying do no harm.
    pub(crate) fn secret(&self) -> Result<Secret> {
        Ok(Secret::new(parse::<PrivateKeyDer>(&self.key)?.secret_der()))
    }

    pub(crate) fn member_certificate(&self) -> Result<CertificateDer<'static>> {
        parse(&self.certificate)
    }

    /// For TLS that trusts the cluster's authority alone.
    pub(crate) fn client_config(&self) -> Result<ClientConfig> {
        let mut roots = RootCertStore::empty();
        let authorities = CertificateDer::pem_file_iter(&self.authority);
        roots.add_parsable_certificates(authorities.into_iter().flatten().flatten());
        ensure!(!roots.is_empty(), damaged(&self.authority));
        #[allow(deprecated, reason = "it is the provider that Zenoh uses")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut config = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_root_certificates(roots)
            .with_client_auth_cert(vec![self.member_certificate()?], parse(&self.key)?)
            .with_context(|| {
                format!(
                    "{} is not the key of {}; copy the whole folder again",
                    self.key.display(),
                    self.certificate.display()
                )
            })?;
        config.resumption = rustls::client::Resumption::disabled();
        Ok(config)
    }
}

fn parse<T: PemObject>(path: &Path) -> Result<T> {
    T::from_pem_file(path).ok().with_context(|| damaged(path))
}

fn damaged(path: &Path) -> String {
    format!("{} is not as `keygen` wrote it; copy it again", path.display())
}

pub(crate) fn credentials() -> Result<Credentials> {
    // Two handshakes fall into a move's pause. On P-384, the default, each took 7 ms.
    let key = KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?;
    let certificate = CertificateParams::new([Credentials::NAME.to_owned()])?.self_signed(&key)?;
    Ok(Credentials {
        certificate: certificate.der().to_vec().into(),
        key: key.serialize_der().into(),
    })
}
