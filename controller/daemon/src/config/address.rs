//! A host and a port, as users write them for `--listen` and `--peer`.

use std::fmt;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::{Context, Result, bail};
use rustls::pki_types::DnsName;

/// The most addresses of one name that are used.
const MOST: usize = 16;

/// Where a controller listens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// IPv4 or IPv6.
    Numeric(SocketAddr),
    /// A host name and a port.
    Named(String, u16),
}

/// Why a text is not an [`Address`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    /// It has no port, or none that fits.
    #[error(
        "write a host and a port up to 65535, such as lab2:7447, 192.0.2.1:7447 or [2001:db8::1]:7447"
    )]
    Port,
    /// It is a bare IPv6 address.
    #[error("put an IPv6 address in brackets before its port, such as [2001:db8::1]:7447")]
    Brackets,
    /// It means something else on each host.
    #[error(
        "a link-local address or a zone means something else on each host; use another address"
    )]
    LinkLocal,
    /// What is before the port is neither an address nor a name.
    #[error(
        "the host is neither an IP address nor a name of up to 253 letters, digits, '.', '_' and '-'"
    )]
    Host,
}

impl std::str::FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        match (text.parse::<SocketAddr>(), text.rsplit_once(':')) {
            _ if text.starts_with('[') && text.contains('%') => Err(AddressError::LinkLocal),
            (Ok(address), _) if is_link_local(&address) => Err(AddressError::LinkLocal),
            (Ok(address), _) => Ok(Self::Numeric(canonical(address))),
            (_, Some((host, _))) if host.contains(':') && !host.starts_with('[') => {
                Err(AddressError::Brackets)
            }
            (_, Some((host, port))) => {
                let port = port.parse().map_err(|_| AddressError::Port)?;
                DnsName::try_from(host).map_err(|_| AddressError::Host)?;
                Ok(Self::Named(host.to_owned(), port))
            }
            (_, None) => Err(AddressError::Port),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Numeric(address) => address.fmt(out),
            Self::Named(host, port) => write!(out, "{host}:{port}"),
        }
    }
}

fn is_link_local(address: &SocketAddr) -> bool {
    matches!(address.ip(), IpAddr::V6(ip) if ip.is_unicast_link_local())
}

fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}

impl Address {
    /// At least one, in the resolver's order.
    pub(crate) fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let found = match self {
            Self::Numeric(address) => return Ok(vec![*address]),
            Self::Named(host, port) => (host.as_str(), *port).to_socket_addrs()?,
        };
        let mut all = Vec::new();
        for address in found.map(canonical).filter(|it| !is_link_local(it)) {
            if !all.contains(&address) && all.len() < MOST {
                all.push(address);
            }
        }
        if all.is_empty() {
            return Err(io::Error::other("it has only link-local addresses"));
        }
        Ok(all)
    }

    /// Those of its addresses that belong to this host. The first is the one for guests: IPv4 is
    /// preferred, as more hosts reach it, and loopback comes last.
    pub fn own(&self) -> Result<Vec<SocketAddr>> {
        let Self::Named(host, _) = self else { return Ok(self.resolve()?) };
        let all = self
            .resolve()
            .with_context(|| format!("cannot listen on {self}: {host} does not resolve"))?;
        let is_own =
            |it: &&SocketAddr| !it.ip().is_unspecified() && TcpListener::bind((it.ip(), 0)).is_ok();
        let mut own: Vec<SocketAddr> = all.iter().filter(is_own).copied().collect();
        own.sort_by_key(|it| (it.ip().is_loopback(), it.is_ipv6()));
        match own.first() {
            None => {
                let all = Vec::from_iter(all.iter().map(|it| it.ip().to_string())).join(", ");
                bail!("cannot listen on {self}: this host does not have {host}'s address ({all})")
            }
            Some(first) if first.ip().is_loopback() && host != "localhost" => tracing::warn!(
                "{host} is {} here, which no other host can reach; give --listen an IP address, or correct /etc/hosts",
                first.ip()
            ),
            Some(_) => {}
        }
        Ok(own)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn each_form_is_read_and_each_mistake_is_named() {
        let read = |text: &str| text.parse::<Address>().map(|it| it.to_string());
        for text in ["192.0.2.1:7447", "[2001:db8::1]:0", "lab_2:1", "a.example.:65535"] {
            assert_eq!(read(text).as_deref(), Ok(text));
        }
        assert_eq!(read("[::ffff:192.0.2.1]:7").as_deref(), Ok("192.0.2.1:7"));
        for (expected, texts) in [
            (AddressError::Port, &["", "lab2", "lab2:", "lab2:65536", "192.0.2.1", "[::1]"][..]),
            (AddressError::Brackets, &["::1", "2001:db8::1:7447"]),
            (AddressError::LinkLocal, &["[fe80::1]:7", "[fe80::1%eth0]:7", "[2001:db8::1%2]:7"]),
            (AddressError::Host, &[":7", "192.0.2.256:7", "a b:7", "a#b=c:7", "tls/a:7", "[a]:7"]),
        ] {
            texts.iter().for_each(|text| assert_eq!(read(text), Err(expected), "{text}"));
        }
        assert_eq!(read(&format!("{}b:7", "a.".repeat(127))), Err(AddressError::Host));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 5000, ..ProptestConfig::default() })]

        #[test]
        fn whatever_is_accepted_is_plain_and_reads_back(
            text in "(\\PC{0,6}|[-a-c0-9._#?/]{1,8}|\\[[0-9a-f:%]{2,8}\\]):[-+0-9]{0,5}"
        ) {
            if let Ok(address) = text.parse::<Address>() {
                let shown = address.to_string();
                prop_assert!(shown.chars().all(|it| it.is_ascii_alphanumeric() || "._-:[]".contains(it)));
                prop_assert_eq!(shown.parse(), Ok(address));
            }
        }
    }
}
