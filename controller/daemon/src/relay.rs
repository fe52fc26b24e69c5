//! Joins two hosts that cannot reach each other, through a third that reaches both.
//!
//! It is the migration proxy of De Grande, Boukerche and Alkharboush. It passes encrypted bytes to
//! one supervisor's port, for callers that the supervisor has let in. It holds no key, and is a process of
//! its own so that a link outlives every controller.

use std::io::{self, Read, Write};
use std::net::{IpAddr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use paceline_link::{Lobby, Unproven, opening, readable, socket};

use crate::cluster::PROMPT;
use crate::controller::Controller;
use crate::helper;
use crate::protocol::{FORMAT, Request, unpack};

/// The hidden command of `paceline` that leads to [`run`].
pub const COMMAND: &str = "relay";

/// A host that has not answered in this time is out of reach.
const PROBE: Duration = Duration::from_millis(1500);

/// With no connection, it looks this often whether its supervisor is still there.
const LOOK: Duration = Duration::from_secs(1);

/// Longer than a link tries to mend itself.
const UNUSED: Duration = Duration::from_secs(900);

/// The connections that the supervisor has let in, and that are still open.
static OPEN: AtomicUsize = AtomicUsize::new(0);

/// Whether the supervisor's port has refused a connection.
static SUPERVISOR_GONE: AtomicBool = AtomicBool::new(false);

pub(crate) fn reach(address: SocketAddr) -> io::Result<TcpStream> {
    TcpStream::connect_timeout(&address, PROBE)
}

impl Controller {
    /// The address at which this host reaches a supervisor on the host `to`.
    pub(crate) fn route(&self, supervisor: SocketAddr, to: &str) -> Result<SocketAddr> {
        let (Err(error), here) = (reach(supervisor), &*self.settings.name) else {
            return Ok(supervisor);
        };
        for report in self
            .reports()?
            .iter()
            .filter(|it| it.listen.is_some() && ![here, to].contains(&&*it.host.name))
        {
            let answer = self.ask(&report.host.name, Request::Relay(supervisor), PROMPT);
            if let Some(relay) =
                answer.and_then(|it| unpack!(it, Address)).ok().filter(|it| reach(*it).is_ok())
            {
                tracing::info!("{here} reaches {to} through {}", report.host.name);
                return Ok(relay);
            }
        }
        bail!(
            "{here} cannot reach {to} at {supervisor} ({error}), nor through another host; a firewall must let all of that address's ports through"
        )
    }

    /// Starts a relay to a supervisor that this host reaches.
    pub(crate) fn relay(&self, supervisor: SocketAddr) -> Result<SocketAddr> {
        reach(supervisor)?;
        helper::start(COMMAND, None, &(self.settings.address()?, supervisor), || {})
            .map(|(address, _)| address)
    }
}

/// Relays until the supervisor is gone.
pub fn run() -> Result<()> {
    let (address, supervisor): (IpAddr, SocketAddr) = FORMAT.read(&mut io::stdin())?;
    let listener: TcpListener = helper::listen(address)?;
    let mut lobby = Lobby::default();
    let mut used = Instant::now();
    while used.elapsed() < UNUSED && !SUPERVISOR_GONE.load(Ordering::Relaxed) {
        let called = readable([Some(listener.as_fd())], Some(LOOK)) == [true];
        if called && let Ok((caller, _)) = listener.accept() {
            lobby.serve(caller, move |caller, unproven| _ = join(caller, unproven, supervisor));
        }
        if OPEN.load(Ordering::Relaxed) > 0 {
            used = Instant::now();
        } else if !called {
            let _ = reach_supervisor(supervisor);
        }
    }
    // Callers are refused from here on, as they would be by the supervisor's own host.
    drop(listener);
    while OPEN.load(Ordering::Relaxed) > 0 {
        std::thread::sleep(LOOK);
    }
    Ok(())
}

fn reach_supervisor(supervisor: SocketAddr) -> io::Result<TcpStream> {
    reach(supervisor).inspect_err(|error| {
        SUPERVISOR_GONE
            .fetch_or(error.kind() == io::ErrorKind::ConnectionRefused, Ordering::Relaxed);
    })
}

fn join(mut caller: &TcpStream, unproven: Unproven, supervisor: SocketAddr) -> io::Result<()> {
    let prepare = |stream: &TcpStream| {
        socket::keep_alive(stream);
        stream.set_nodelay(true).and_then(|()| stream.set_read_timeout(Some(2 * PROMPT)))
    };
    prepare(caller)?;
    let connect =
        || reach_supervisor(supervisor).and_then(|callee| prepare(&callee).map(|()| callee));
    let Some(callee) = opening::pass_on(&mut caller, connect)? else { return Ok(()) };
    drop(unproven);
    caller.set_read_timeout(None).and_then(|()| callee.set_read_timeout(None))?;
    OPEN.fetch_add(1, Ordering::Relaxed);
    // An end and a break are each passed on as what they are.
    let pass = |mut from: &TcpStream, mut to: &TcpStream| {
        let mut buffer: Vec<u8> = vec![0; 128 << 10];
        loop {
            match from.read(&mut buffer) {
                Ok(0) => return drop(to.shutdown(Shutdown::Write)),
                Ok(length) => match to.write_all(&buffer[..length]).map_err(|error| error.kind()) {
                    Ok(()) => {}
                    Err(io::ErrorKind::BrokenPipe) => return,
                    Err(_) => break,
                },
                Err(_) => break,
            }
        }
        [from, to].into_iter().for_each(socket::reset);
    };
    std::thread::scope(|scope| {
        scope.spawn(|| pass(caller, &callee));
        pass(&callee, caller);
    });
    OPEN.fetch_sub(1, Ordering::Relaxed);
    Ok(())
}
