//! Hands each connection at a supervisor's one port to whoever serves its stream kind.
//!
//! A caller begins with a [`preamble`](crate::preamble) that only a holder of the credentials can
//! make. The dispatcher passes the socket on, and tells the caller whether anyone took it. So a
//! stranger never holds a guest up, and a caller can tell a broken network from a dead guest.

use std::io::{self, Read};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::acceptor::{Acceptor, Inlet};
use crate::credentials::Credentials;
use crate::pending::{PendingConnections, PendingSlot};
use crate::preamble::{Caller, Verifier};
use crate::socket::{self, uninterrupted};
use crate::stream_kind::StreamKind;

const PREAMBLE_TIMEOUT: Duration = Duration::from_secs(10);

/// How long a home has to open another [`StreamKind::Liveness`], once its last has been closed.
const GRACE: Duration = Duration::from_secs(3);

/// Serves a supervisor's port for the rest of the process, whether or not this handle is kept.
pub struct Dispatcher {
    verifier: Verifier,
    console: Inlet,
    files: Inlet,
    guest: Inlet,
    /// How often [`StreamKind::Liveness`] has been opened.
    liveness_count: AtomicUsize,
}

/// The acceptor of each stream kind that carries messages.
pub struct Acceptors {
    /// For [`StreamKind::Console`].
    pub console: Acceptor,
    /// For [`StreamKind::Files`].
    pub files: Acceptor,
    /// For [`StreamKind::Guest`].
    pub guest: Acceptor,
}

impl Dispatcher {
    /// Starts the thread that listens.
    pub fn start(
        listener: TcpListener,
        credentials: &Credentials,
    ) -> io::Result<(Arc<Self>, Acceptors)> {
        let (console_inlet, console) = Acceptor::pair()?;
        let (files_inlet, files) = Acceptor::pair()?;
        let (guest_inlet, guest) = Acceptor::pair()?;
        let dispatcher = Arc::new(Self {
            verifier: Verifier::new(credentials.clone()),
            console: console_inlet,
            files: files_inlet,
            guest: guest_inlet,
            liveness_count: AtomicUsize::new(0),
        });
        let shared = Arc::clone(&dispatcher);
        std::thread::Builder::new().spawn(move || {
            let mut pending = PendingConnections::default();
            for stream in listener.incoming().flatten() {
                let dispatcher = Arc::clone(&shared);
                pending.serve(stream, move |stream, slot| _ = dispatcher.dispatch(stream, slot));
            }
        })?;
        Ok((dispatcher, Acceptors { console, files, guest }))
    }

    /// Passes no more connections on, so that whoever waits at an acceptor gives up.
    pub fn close(&self) {
        for inlet in [&self.console, &self.files, &self.guest] {
            inlet.close();
        }
    }

    fn dispatch(&self, mut stream: &TcpStream, slot: PendingSlot) -> io::Result<()> {
        stream.set_read_timeout(Some(PREAMBLE_TIMEOUT))?;
        stream.set_nodelay(true)?;
        let caller = self.verifier.verify(&mut stream)?;
        drop(slot);
        let inlet = match caller.stream_kind {
            StreamKind::Console => &self.console,
            StreamKind::Files => &self.files,
            StreamKind::Guest => &self.guest,
            StreamKind::Liveness => return self.watch_liveness(stream, caller),
        };
        let is_served = inlet.pass(stream).is_ok();
        // The caller speaks first in TLS, so this cannot come in the middle of the handshake.
        caller.answer(&mut stream, is_served)
    }

    /// Closes the dispatcher if the home has ended.
    fn watch_liveness(&self, mut stream: &TcpStream, caller: Caller) -> io::Result<()> {
        caller.answer(&mut stream, true)?;
        let number = self.liveness_count.fetch_add(1, Ordering::Relaxed) + 1;
        stream.set_read_timeout(None)?;
        socket::keep_alive(stream);
        let is_closed = uninterrupted(|| stream.read(&mut [0]))? == 0;
        // A home that is still running sees this, and connects again.
        socket::reset(stream);
        if is_closed {
            std::thread::sleep(GRACE);
            if self.liveness_count.load(Ordering::Relaxed) == number {
                self.close();
            }
        }
        Ok(())
    }
}
