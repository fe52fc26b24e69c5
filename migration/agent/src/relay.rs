//! Joins two hosts that cannot reach each other, through a third that reaches both.
//!
//! It is the migration proxy of De Grande, Boukerche and Alkharboush. It passes encrypted bytes to
//! one supervisor's port, for callers that the supervisor has let in. It holds no key, and is a
//! process of its own so that a link outlives every controller.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Shutdown, SocketAddr, TcpStream};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use paceline_link::{Error, PendingConnections, PendingSlot, preamble, readable, socket};
use serde::{Deserialize, Serialize};

use crate::helper;

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "relay";

/// A host that has not answered in this time is out of reach.
const CONNECT_TIMEOUT: Duration = Duration::from_millis(1500);

/// For a caller's preamble, and for the supervisor's answer.
const PREAMBLE_TIMEOUT: Duration = Duration::from_secs(10);

/// With no connection, it checks this often whether its supervisor is still there.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// It ends after this long with no connection, which is longer than a channel tries to reconnect.
const IDLE_TIMEOUT: Duration = Duration::from_secs(900);

/// What a controller gives a relay on its standard input.
#[derive(Serialize, Deserialize)]
pub struct RelayConfig {
    /// Where to listen.
    pub address: IpAddr,
    /// Where its callers go.
    pub supervisor: SocketAddr,
}

struct Relay {
    supervisor: SocketAddr,
    /// The connections that the supervisor has let in, and that are still open.
    open: AtomicUsize,
    /// Whether the supervisor's port has refused a connection.
    supervisor_is_gone: AtomicBool,
}

/// Connects, and soon gives up on a host that does not answer.
pub fn reach(address: SocketAddr) -> io::Result<TcpStream> {
    TcpStream::connect_timeout(&address, CONNECT_TIMEOUT)
}

/// Relays until the supervisor is gone.
pub fn run() -> Result<(), Error> {
    let RelayConfig { address, supervisor } = helper::read_config()?;
    let listener = helper::listen(address)?;
    let relay = Arc::new(Relay { supervisor, open: 0.into(), supervisor_is_gone: false.into() });
    let mut pending = PendingConnections::default();
    let mut last_used = Instant::now();
    while last_used.elapsed() < IDLE_TIMEOUT && !relay.supervisor_is_gone.load(Ordering::Relaxed) {
        let [has_caller] = readable([Some(listener.as_fd())], Some(CHECK_INTERVAL));
        if has_caller && let Ok((caller, _)) = listener.accept() {
            let relay = Arc::clone(&relay);
            pending.serve(caller, move |caller, slot| _ = relay.serve(caller, slot));
        }
        if relay.is_in_use() {
            last_used = Instant::now();
        } else if !has_caller {
            let _ = relay.reach_supervisor();
        }
    }
    // Callers are refused from here on, as they would be by the supervisor's own host.
    drop(listener);
    while relay.is_in_use() {
        std::thread::sleep(CHECK_INTERVAL);
    }
    Ok(())
}

impl Relay {
    fn is_in_use(&self) -> bool {
        self.open.load(Ordering::Relaxed) > 0
    }

    fn reach_supervisor(&self) -> io::Result<TcpStream> {
        reach(self.supervisor).inspect_err(|error| {
            if error.kind() == ErrorKind::ConnectionRefused {
                self.supervisor_is_gone.store(true, Ordering::Relaxed);
            }
        })
    }

    fn serve(&self, mut caller: &TcpStream, slot: PendingSlot) -> io::Result<()> {
        configure(caller)?;
        let connect = || {
            let supervisor = self.reach_supervisor()?;
            configure(&supervisor)?;
            Ok(supervisor)
        };
        let Some(supervisor) = preamble::forward(&mut caller, connect)? else { return Ok(()) };
        drop(slot);
        caller.set_read_timeout(None)?;
        supervisor.set_read_timeout(None)?;
        self.open.fetch_add(1, Ordering::Relaxed);
        std::thread::scope(|scope| {
            scope.spawn(|| copy(caller, &supervisor));
            copy(&supervisor, caller);
        });
        self.open.fetch_sub(1, Ordering::Relaxed);
        Ok(())
    }
}

fn configure(stream: &TcpStream) -> io::Result<()> {
    socket::keep_alive(stream);
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PREAMBLE_TIMEOUT))
}

/// Copies one direction. An orderly close is passed on as a close, and a break as a reset.
fn copy(mut from: &TcpStream, mut to: &TcpStream) {
    let mut buffer = vec![0; 128 << 10];
    while let Ok(length) = from.read(&mut buffer) {
        if length == 0 {
            let _ = to.shutdown(Shutdown::Write);
            return;
        }
        match to.write_all(&buffer[..length]) {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return,
            Err(_) => break,
        }
    }
    socket::reset(from);
    socket::reset(to);
}
