//! Says what a socket is: its protocol, its addresses and what it does.

mod address;
mod endpoint;
mod socket;

pub use address::Address;
pub use endpoint::Endpoint;
pub use socket::{Socket, kind};

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream, UdpSocket};
    use std::os::fd::AsRawFd;
    use std::os::unix::net::{UnixListener, UnixStream};

    use super::endpoint::{LISTENING, has_port, unix_path};
    use super::*;

    fn socket(open: &impl AsRawFd) -> Socket {
        Socket::of(open.as_raw_fd()).unwrap()
    }

    #[test]
    fn a_socket_is_described_by_protocol_and_address() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let at = listener.local_addr().unwrap();
        assert_eq!(socket(&listener).to_string(), format!("a TCP socket listening on {at}"));
        let call = TcpStream::connect(at).unwrap();
        assert_eq!(socket(&call).to_string(), format!("a TCP socket connected to {at}"));
        let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
        let at = udp.local_addr().unwrap();
        assert_eq!(socket(&udp).to_string(), format!("a UDP socket bound to {at}"));
        assert_eq!(socket(&UnixStream::pair().unwrap().0).to_string(), "a Unix socket pair");
        assert!(Socket::of(std::fs::File::open("/dev/null").unwrap().as_raw_fd()).is_none());
    }

    #[test]
    fn an_endpoint_is_served_while_its_socket_is_open() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(format!("viewer of {}", std::process::id()));
        let unix = UnixListener::bind(path).unwrap();
        let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
        let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoints = [socket(&unix).local, socket(&udp).local, socket(&tcp).local];
        assert!(endpoints.iter().all(|it| it.address.is_local() && it.is_served()));
        drop((unix, udp, tcp));
        assert!(!endpoints.iter().any(Endpoint::is_served));
    }

    #[test]
    fn any_bytes_make_an_address_that_survives_the_link_and_any_text_is_a_table() {
        let mut state: u64 = 13;
        let mut next = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 56) as u8
        };
        for round in 0..20_000 {
            let mut bytes = vec![[1, 2, 10, 16][round % 4], 0];
            bytes.extend((0..next()).map(|_| next() & 0xb3));
            bytes.truncate(next().into());
            let address = Address::new(&bytes);
            assert!(Address::new(address.bytes()) == address, "{bytes:?}");
            assert!(!address.to_string().is_empty());
            let text = String::from_utf8_lossy(&bytes);
            assert!(
                !has_port(&text, 0xffff, &[LISTENING])
                    && unix_path(&text).is_none_or(|it| text.ends_with(it))
            );
        }
    }
}
