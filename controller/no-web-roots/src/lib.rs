//! Stands in for the list of public web authorities, which Zenoh trusts whenever it connects and
//! has no setting to leave out.

#![forbid(unsafe_code)]

/// None, so that Zenoh trusts the cluster's own authority alone.
pub const TLS_SERVER_ROOTS: &[rustls_pki_types::TrustAnchor<'static>] = &[];
