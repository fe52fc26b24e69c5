//! The embedded HLA 1.3 RTI.

/// Serves federates.
pub fn serve(_listener: std::net::TcpListener) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
