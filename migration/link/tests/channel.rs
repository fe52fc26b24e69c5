//! Channels over real loopback sockets.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use paceline_link::order::Endpoint;
use paceline_link::{Acceptor, Channel, Credentials, Dispatcher, Error, StreamKind};

const TIMEOUT: Duration = Duration::from_secs(60);

type Texts = Channel<String, String>;

fn credentials() -> Credentials {
    let made = rcgen::generate_simple_self_signed([Credentials::NAME.to_owned()]).unwrap();
    Credentials {
        certificate: made.cert.der().to_vec().into(),
        key: made.signing_key.serialize_der().into(),
    }
}

fn endpoint() -> (Endpoint, Acceptor) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = Endpoint { address: listener.local_addr().unwrap(), credentials: credentials() };
    let acceptor = Dispatcher::start(listener, &endpoint.credentials).unwrap().1.guest;
    (endpoint, acceptor)
}

fn cut(channel: &Texts) {
    paceline_link::socket::reset(channel.sources()[0].unwrap());
}

#[test]
fn only_the_holder_of_the_credentials_gets_through() {
    let (right, acceptor) = endpoint();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut channel = Texts::accept(acceptor, &right.credentials, TIMEOUT).unwrap();
            let first = channel.receive().unwrap();
            let second = channel.receive().unwrap();
            channel.send(&format!("{first} {}", second.len())).unwrap();
        });
        let mut stranger = TcpStream::connect(right.address).unwrap();
        stranger.write_all(&[b'x'; 32]).unwrap();
        assert_eq!(stranger.read(&mut [0]).unwrap(), 0);
        // A preamble can be intercepted, so it must not be enough.
        let overheard =
            Credentials { certificate: credentials().certificate, ..right.credentials.clone() };
        for credentials in [credentials(), overheard] {
            assert!(
                Texts::dial(&Endpoint { credentials, ..right.clone() }, StreamKind::Guest, TIMEOUT)
                    .is_err()
            );
        }

        let mut channel = Texts::dial(&right, StreamKind::Guest, TIMEOUT).unwrap();
        assert!(channel.receive_within(Duration::ZERO).unwrap().is_none());
        channel.queue(&"length".to_owned()).unwrap();
        channel.send(&"x".repeat(3_000_000)).unwrap();
        assert_eq!(channel.receive().unwrap(), "length 3000000");
        assert!(matches!(channel.receive(), Err(Error::Closed)));
    });
}

#[test]
fn each_message_arrives_once_and_in_order_however_often_the_connection_breaks() {
    let (endpoint, acceptor) = endpoint();
    let text = |number: usize| format!("{number} ").repeat(1 + number % 7 * 9000);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut callee = Texts::accept(acceptor, &endpoint.credentials, TIMEOUT).unwrap();
            callee.persist();
            for number in 0..60 {
                assert_eq!(callee.receive().unwrap(), text(number));
                if number % 11 == 3 {
                    cut(&callee);
                }
                ["first", "second"]
                    .iter()
                    .for_each(|it| callee.send(&format!("{it} {number}")).unwrap());
            }
            assert!(matches!(callee.receive(), Err(Error::Closed)));
        });
        let mut caller = Texts::dial(&endpoint, StreamKind::Guest, TIMEOUT).unwrap();
        caller.persist();
        for number in 0..60 {
            caller.send(&text(number)).unwrap();
            for (word, period) in [("first", 5), ("second", 7)] {
                if number % period == 1 {
                    cut(&caller);
                }
                assert_eq!(caller.receive().unwrap(), format!("{word} {number}"));
            }
        }
    });
}

#[test]
fn a_reset_that_an_acknowledgement_meets_first_leads_to_a_reconnection() {
    let (endpoint, acceptor) = endpoint();
    let text = "x".repeat(20_000);
    let turn = std::sync::Barrier::new(2);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut caller = Texts::dial(&endpoint, StreamKind::Guest, TIMEOUT).unwrap();
            caller.persist();
            // Of these bursts, one ends with the message after which an acknowledgement is due.
            for burst in 1..=20 {
                (1..burst).for_each(|_| caller.send(&text).unwrap());
                turn.wait();
                caller.send(&text).unwrap();
                cut(&caller);
                turn.wait();
                assert_eq!(caller.receive().unwrap(), "next");
            }
        });
        let mut callee = Texts::accept(acceptor, &endpoint.credentials, TIMEOUT).unwrap();
        callee.persist();
        for burst in 1..=20 {
            (1..burst).for_each(|_| assert_eq!(callee.receive().unwrap(), text));
            // The last one is sent, and the connection reset, between these.
            turn.wait();
            turn.wait();
            assert_eq!(callee.receive().unwrap(), text);
            callee.send(&"next".to_owned()).unwrap();
        }
    });
}

#[test]
fn a_caller_learns_at_once_that_the_other_end_is_gone() {
    let (endpoint, acceptor) = endpoint();
    let credentials = endpoint.credentials.clone();
    let callee =
        std::thread::spawn(move || drop(Texts::accept(acceptor, &credentials, TIMEOUT).unwrap()));
    let mut caller = Texts::dial(&endpoint, StreamKind::Guest, TIMEOUT).unwrap();
    caller.persist();
    callee.join().unwrap();
    assert!(matches!(caller.receive(), Err(Error::Closed)));
}

#[test]
fn a_callee_learns_at_once_that_the_home_is_gone_though_its_connection_was_reset() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = Endpoint { address: listener.local_addr().unwrap(), credentials: credentials() };
    let acceptor = Dispatcher::start(listener, &endpoint.credentials).unwrap().1.console;
    let mut supervisor = std::thread::scope(|scope| {
        let supervisor =
            scope.spawn(|| Texts::accept(acceptor, &endpoint.credentials, TIMEOUT).unwrap());
        let home = Texts::dial(&endpoint, StreamKind::Console, TIMEOUT).unwrap();
        let supervisor = supervisor.join().unwrap();
        cut(&home);
        supervisor
    });
    supervisor.persist();
    let began = std::time::Instant::now();
    assert!(supervisor.receive().is_err());
    assert!(began.elapsed() < Duration::from_secs(300), "it has waited out the whole outage");
}
