//! Channels over real loopback sockets.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use paceline_link::order::Berth;
use paceline_link::{Channel, Door, Error, Lane, Ticket};

const PATIENCE: Duration = Duration::from_secs(60);

type Texts = Channel<String, String>;

fn ticket() -> Ticket {
    let made = rcgen::generate_simple_self_signed([Ticket::NAME.to_owned()]).unwrap();
    Ticket {
        certificate: made.cert.der().to_vec().into(),
        key: made.signing_key.serialize_der().into(),
    }
}

fn berth() -> (Berth, Door) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let berth = Berth { address: listener.local_addr().unwrap(), ticket: ticket() };
    let [.., door] = Door::open_all(listener, &berth.ticket).unwrap().0;
    (berth, door)
}

fn cut(channel: &Texts) {
    paceline_link::socket::reset(channel.sources()[0].unwrap());
}

#[test]
fn only_the_holder_of_the_ticket_gets_through() {
    let (right, door) = berth();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut channel = Texts::accept(door, &right.ticket, PATIENCE).unwrap();
            let (first, second) = (channel.receive().unwrap(), channel.receive().unwrap());
            channel.send(&format!("{first} {}", second.len())).unwrap();
        });
        let mut stranger = TcpStream::connect(right.address).unwrap();
        stranger.write_all(&[b'x'; 32]).unwrap();
        assert_eq!(stranger.read(&mut [0]).unwrap(), 0);
        // A knock can be intercepted, so it must not be enough.
        let overheard = Ticket { certificate: ticket().certificate, ..right.ticket.clone() };
        for ticket in [ticket(), overheard] {
            assert!(
                Texts::dial(&Berth { ticket, ..right.clone() }, Lane::Guest, PATIENCE).is_err()
            );
        }

        let mut channel = Texts::dial(&right, Lane::Guest, PATIENCE).unwrap();
        assert!(channel.receive_within(Duration::ZERO).unwrap().is_none());
        channel.queue(&"length".to_owned()).unwrap();
        channel.send(&"x".repeat(3_000_000)).unwrap();
        assert_eq!(channel.receive().unwrap(), "length 3000000");
        assert!(matches!(channel.receive(), Err(Error::Closed)));
    });
}

#[test]
fn each_message_arrives_once_and_in_order_however_often_the_connection_breaks() {
    let (berth, door) = berth();
    let text = |number: usize| format!("{number} ").repeat(1 + number % 7 * 9000);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut callee = Texts::accept(door, &berth.ticket, PATIENCE).unwrap();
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
        let mut caller = Texts::dial(&berth, Lane::Guest, PATIENCE).unwrap();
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
fn a_reset_that_is_first_met_by_a_receipt_is_mended() {
    let (berth, door) = berth();
    let (text, turn) = ("x".repeat(20_000), std::sync::Barrier::new(2));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut caller = Texts::dial(&berth, Lane::Guest, PATIENCE).unwrap();
            caller.persist();
            // Of these bursts, one ends with the message after which a receipt is due.
            for burst in 1..=20 {
                (1..burst).for_each(|_| caller.send(&text).unwrap());
                turn.wait();
                caller.send(&text).unwrap();
                cut(&caller);
                turn.wait();
                assert_eq!(caller.receive().unwrap(), "next");
            }
        });
        let mut callee = Texts::accept(door, &berth.ticket, PATIENCE).unwrap();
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
    let (berth, door) = berth();
    let ticket = berth.ticket.clone();
    let callee = std::thread::spawn(move || drop(Texts::accept(door, &ticket, PATIENCE).unwrap()));
    let mut caller = Texts::dial(&berth, Lane::Guest, PATIENCE).unwrap();
    caller.persist();
    callee.join().unwrap();
    assert!(matches!(caller.receive(), Err(Error::Closed)));
}

#[test]
fn a_callee_learns_at_once_that_the_home_is_gone_though_its_connection_was_reset() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let berth = Berth { address: listener.local_addr().unwrap(), ticket: ticket() };
    let ([door, ..], _) = Door::open_all(listener, &berth.ticket).unwrap();
    let mut keeper = std::thread::scope(|scope| {
        let keeper = scope.spawn(|| Texts::accept(door, &berth.ticket, PATIENCE).unwrap());
        let home = Texts::dial(&berth, Lane::Console, PATIENCE).unwrap();
        let keeper = keeper.join().unwrap();
        cut(&home);
        keeper
    });
    keeper.persist();
    let began = std::time::Instant::now();
    assert!(keeper.receive().is_err());
    assert!(began.elapsed() < Duration::from_secs(300), "it has waited out the whole outage");
}
