//! Channels over real loopback sockets.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use paceline_link::{Channel, Error, Ticket};

const PATIENCE: Duration = Duration::from_secs(60);

type Texts = Channel<String, String>;

fn ticket() -> Ticket {
    let made = rcgen::generate_simple_self_signed([Ticket::NAME.to_owned()]).unwrap();
    Ticket {
        certificate: made.cert.der().to_vec().into(),
        key: made.signing_key.serialize_der().into(),
    }
}

#[test]
fn only_the_holder_of_the_ticket_gets_through() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, right) = (listener.local_addr().unwrap(), ticket());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut channel = Texts::accept(&listener, &right, PATIENCE).unwrap();
            let (first, second) = (channel.receive().unwrap(), channel.receive().unwrap());
            channel.send(&format!("{first} {}", second.len())).unwrap();
        });
        TcpStream::connect(address).unwrap().write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
        assert!(Texts::dial(address, &ticket(), PATIENCE).is_err());

        let mut channel = Texts::dial(address, &right, PATIENCE).unwrap();
        assert!(channel.receive_within(Duration::ZERO).unwrap().is_none());
        channel.queue(&"length".to_owned()).unwrap();
        channel.send(&"x".repeat(3_000_000)).unwrap();
        assert_eq!(channel.receive().unwrap(), "length 3000000");
        assert!(matches!(channel.receive(), Err(Error::Closed)));
    });
}
