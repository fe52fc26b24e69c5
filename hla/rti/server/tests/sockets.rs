//! The server over loopback, with clients that misbehave.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use paceline_hla::{Bytes, Callback, Service, Value};
use paceline_rti::protocol::{Answer, Call, FORMAT, Notice, Request};
use paceline_wire::Format;

const FED: &str = "(FED (interactions (class Note reliable receive)))";
const NOTE: Value = Value::Number(2);

/// A server that lives as long as the test's process.
fn serve() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(|| paceline_rti::serve(listener));
    address
}

fn connect(server: SocketAddr) -> TcpStream {
    let stream = TcpStream::connect(server).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.set_write_timeout(Some(Duration::from_secs(60))).unwrap();
    stream
}

fn ask(stream: &mut TcpStream, request: &Request) -> Answer {
    FORMAT.write(stream, request).unwrap();
    loop {
        if let Notice::Answer(answer) = FORMAT.read(stream).unwrap() {
            return answer;
        }
    }
}

fn call(service: Service, arguments: &[Value]) -> Request {
    Request::Ask(Call { service, arguments: arguments.to_vec() })
}

fn join(server: SocketAddr) -> TcpStream {
    let mut stream = connect(server);
    let federation = Bytes::from("Desk");
    let contents = Bytes::from(FED);
    let _ = ask(&mut stream, &Request::Create { federation, file: String::new(), contents });
    let names = [Value::text("clerk"), Value::text("Desk")];
    ask(&mut stream, &call(Service::JoinFederationExecution, &names)).unwrap();
    stream
}

#[test]
fn a_client_that_stops_reading_delays_nobody_and_loses_nothing() {
    let server = serve();
    let mut sleeper = join(server);
    let mut writer = join(server);
    ask(&mut sleeper, &call(Service::SubscribeInteractionClass, &[NOTE, Value::Number(1)]))
        .unwrap();
    ask(&mut writer, &call(Service::PublishInteractionClass, &[NOTE])).unwrap();
    let tags = || (1..=40).map(|letter| Value::text(vec![letter; 1 << 20]));
    for tag in tags() {
        ask(&mut writer, &call(Service::SendInteraction, &[NOTE, Value::Pairs(vec![]), tag]))
            .unwrap();
    }
    for tag in tags() {
        let notice = FORMAT.read(&mut sleeper).unwrap();
        assert!(
            matches!(notice, Notice::Callback(Callback::ReceiveInteraction, it) if it[2] == tag)
        );
    }
}

#[test]
fn a_client_that_stops_inside_a_frame_delays_nobody() {
    let server = serve();
    let mut halting = connect(server);
    let frame = FORMAT.encode(&call(Service::QueryLbts, &[])).unwrap();
    halting.write_all(&frame[..11]).unwrap();
    join(server);
    halting.write_all(&frame[11..]).unwrap();
    assert!(matches!(FORMAT.read(&mut halting), Ok(Notice::Answer(Err(_)))));
}

#[test]
fn a_stranger_is_dropped_and_the_server_goes_on() {
    let server = serve();
    let mut stranger = connect(server);
    stranger.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    stranger.read_to_end(&mut Vec::new()).unwrap();
    join(server);
}

#[test]
fn a_client_of_another_release_learns_why_it_is_dropped() {
    let mut client = connect(serve());
    let future = Format { version: FORMAT.version + 1, ..FORMAT };
    future.write(&mut client, &call(Service::QueryLbts, &[])).unwrap();
    let error = future.read::<Notice>(&mut client).unwrap_err();
    assert!(error.to_string().contains("use the same release"), "{error}");
}
