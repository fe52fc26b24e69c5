//! What someone on the way between a home and a supervisor can and cannot do, without the credentials.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use paceline_link::order::Endpoint;
use paceline_link::{Channel, Credentials, Dispatcher, StreamKind};

const TIMEOUT: Duration = Duration::from_secs(60);

/// Longer than a supervisor waits for a home to show that it lives.
const PAST_GRACE: Duration = Duration::from_secs(4);

/// The order in which a console makes its connections.
const LIVENESS: usize = 0;
const CONSOLE: usize = 1;

type Texts = Channel<String, String>;

/// One connection through the proxy. Each pair is for the home's side and then the supervisor's.
struct Tapped {
    streams: [TcpStream; 2],
    /// What came from that side, read by read.
    heard: [Vec<Vec<u8>>; 2],
}

#[derive(Default)]
struct Proxy {
    connections: Vec<Tapped>,
    /// Answers that the next callers get in place of the supervisor's.
    forged: Vec<Vec<u8>>,
    /// What those callers sent.
    intercepted: Vec<Vec<u8>>,
}

/// A console through a proxy, whose supervisor echoes until it takes its home for gone.
struct Scene {
    home: Texts,
    supervisor: JoinHandle<()>,
    port: SocketAddr,
    proxy: Arc<Mutex<Proxy>>,
}

fn run_proxy(listener: TcpListener, supervisor: SocketAddr, proxy: Arc<Mutex<Proxy>>) {
    for mut caller in listener.incoming().flatten() {
        let state = &mut *proxy.lock().unwrap();
        if let Some(answer) = state.forged.pop() {
            let mut preamble = [0; 512];
            let length = caller.read(&mut preamble).unwrap();
            state.intercepted.push(preamble[..length].to_vec());
            caller.write_all(&answer).unwrap();
            continue;
        }
        let streams = [caller, TcpStream::connect(supervisor).unwrap()];
        let number = state.connections.len();
        for side in [0, 1] {
            let [mut from, mut to] = [side, 1 - side].map(|it| streams[it].try_clone().unwrap());
            let proxy = Arc::clone(&proxy);
            thread::spawn(move || {
                let mut buffer = [0; 4096];
                loop {
                    match from.read(&mut buffer) {
                        Ok(0) => return drop(to.shutdown(Shutdown::Write)),
                        Ok(length) => {
                            let bytes = buffer[..length].to_vec();
                            proxy.lock().unwrap().connections[number].heard[side].push(bytes);
                            let _ = to.write_all(&buffer[..length]);
                        }
                        Err(_) => return paceline_link::socket::reset(&to),
                    }
                }
            });
        }
        state.connections.push(Tapped { streams, heard: Default::default() });
    }
}

impl Scene {
    fn new() -> Self {
        let made = rcgen::generate_simple_self_signed([Credentials::NAME.to_owned()]).unwrap();
        let credentials = Credentials {
            certificate: made.cert.der().to_vec().into(),
            key: made.signing_key.serialize_der().into(),
        };
        let [front, back] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let endpoint =
            Endpoint { address: front.local_addr().unwrap(), credentials: credentials.clone() };
        let port = back.local_addr().unwrap();
        let acceptor = Dispatcher::start(back, &credentials).unwrap().1.console;
        let supervisor = thread::spawn(move || {
            let mut channel = Texts::accept(acceptor, &credentials, TIMEOUT).unwrap();
            channel.persist();
            while channel.receive().and_then(|text| channel.send(&text)).is_ok() {}
        });
        let proxy = Arc::<Mutex<Proxy>>::default();
        let shared = Arc::clone(&proxy);
        thread::spawn(move || run_proxy(front, port, shared));
        let mut home = Texts::dial(&endpoint, StreamKind::Console, TIMEOUT).unwrap();
        home.persist();
        let mut scene = Self { home, supervisor, port, proxy };
        scene.echo();
        scene
    }

    #[track_caller]
    fn echo(&mut self) {
        self.home.send(&"confidential".to_owned()).unwrap();
        assert_eq!(self.home.receive_within(TIMEOUT).unwrap().unwrap(), "confidential");
    }

    #[track_caller]
    fn assert_it_lasts(&mut self) {
        assert_eq!(self.home.receive_within(PAST_GRACE).unwrap(), None);
        self.echo();
    }

    fn heard(&self, connection: usize, side: usize) -> Vec<Vec<u8>> {
        self.proxy.lock().unwrap().connections[connection].heard[side].clone()
    }

    fn stream(&self, connection: usize, side: usize) -> TcpStream {
        self.proxy.lock().unwrap().connections[connection].streams[side].try_clone().unwrap()
    }

    /// Sends this to the supervisor's port and hangs up. Returns the supervisor's answer.
    fn call_with(&self, bytes: &[u8]) -> Vec<u8> {
        let mut stream = TcpStream::connect(self.port).unwrap();
        let _ = stream.write_all(bytes).and_then(|()| stream.shutdown(Shutdown::Write));
        let mut answer = Vec::new();
        let _ = stream.read_to_end(&mut answer);
        answer
    }
}

#[test]
fn a_recorded_preamble_gets_no_answer_and_ends_nothing() {
    let mut scene = Scene::new();
    for connection in [LIVENESS, CONSOLE] {
        let recorded = scene.heard(connection, 0);
        assert_eq!(scene.call_with(&recorded[0]), []);
        assert_eq!(scene.call_with(&recorded.concat()), []);
    }
    scene.assert_it_lasts();
    assert_eq!(scene.proxy.lock().unwrap().connections.len(), 2);
}

#[test]
fn a_forged_close_ends_nothing_on_any_connection_in_either_direction() {
    thread::scope(|scope| {
        for connections in [&[LIVENESS][..], &[CONSOLE], &[LIVENESS, CONSOLE]] {
            for side in [0, 1] {
                scope.spawn(move || {
                    let mut scene = Scene::new();
                    for connection in connections {
                        let _ = scene.stream(*connection, side).shutdown(Shutdown::Write);
                    }
                    scene.assert_it_lasts();
                });
            }
        }
    });
}

#[test]
fn a_forged_answer_does_not_make_a_home_give_up_and_its_intercepted_preamble_ends_nothing() {
    let mut scene = Scene::new();
    let recorded = scene.heard(LIVENESS, 1).concat();
    scene.proxy.lock().unwrap().forged = vec![vec![b'n'; 100], recorded];
    paceline_link::socket::reset(scene.stream(CONSOLE, 0));
    scene.echo();
    let intercepted = scene.proxy.lock().unwrap().intercepted.clone();
    assert_eq!(intercepted.len(), 2);
    for preamble in intercepted {
        scene.call_with(&[preamble, scene.heard(LIVENESS, 0)[1].clone()].concat());
    }
    scene.assert_it_lasts();
}

#[test]
fn the_line_shows_no_message_and_an_injected_or_repeated_record_is_not_delivered() {
    for side in [0, 1] {
        let mut scene = Scene::new();
        let heard = scene.heard(CONSOLE, 1 - side);
        assert!(!heard.concat().windows(12).any(|it| it == b"confidential"));
        scene.stream(CONSOLE, side).write_all(heard.last().unwrap()).unwrap();
        while scene.proxy.lock().unwrap().connections.len() == 2 {
            assert_eq!(scene.home.receive_within(Duration::from_millis(10)).unwrap(), None);
        }
        scene.home.send(&"next".to_owned()).unwrap();
        assert_eq!(scene.home.receive().unwrap(), "next");
    }
}

#[test]
fn silent_connections_do_not_keep_a_home_out() {
    let mut scene = Scene::new();
    let mut silent = Vec::from_iter((0..100).map(|_| TcpStream::connect(scene.port).unwrap()));
    assert_eq!(silent[0].read(&mut [0]).unwrap(), 0);
    paceline_link::socket::reset(scene.stream(CONSOLE, 0));
    scene.echo();
    // The first attempt got through.
    assert_eq!(scene.proxy.lock().unwrap().connections.len(), 4);
}

#[test]
fn a_close_that_no_home_comes_back_from_is_believed() {
    let scene = Scene::new();
    [LIVENESS, CONSOLE].iter().for_each(|it| _ = scene.stream(*it, 1).shutdown(Shutdown::Write));
    let began = Instant::now();
    scene.supervisor.join().unwrap();
    assert!(began.elapsed() < Duration::from_secs(300), "it has waited out the whole outage");
}
