//! The one thread that carries requests and notices between sockets and [`Executions`].

mod connection;

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use self::connection::{Connection, Fault};
use crate::client::Outgoing;
use crate::protocol::Request;
use crate::{ClientId, Executions};

/// How long the listener is left alone after it could not accept, as when descriptors have run out.
const ACCEPT_BACKOFF: Duration = Duration::from_millis(200);

/// Serves every federate that connects. It returns only if waiting on sockets fails.
///
/// A client that is dropped for a fault of its own is reported on standard error.
pub fn serve(listener: TcpListener) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let mut server = Server::default();
    loop {
        server.turn(&listener)?;
    }
}

#[derive(Default)]
struct Server {
    executions: Executions,
    connections: BTreeMap<ClientId, Connection>,
    last_client: u64,
    accept_failed_at: Option<Instant>,
}

impl Server {
    /// Waits for something to do, and gives each ready client one read.
    fn turn(&mut self, listener: &TcpListener) -> io::Result<()> {
        self.accept_failed_at.take_if(|since| since.elapsed() >= ACCEPT_BACKOFF);
        let ready = self.wait(listener)?;
        let clients: Vec<ClientId> = self.connections.keys().copied().collect();
        for (client, events) in clients.iter().zip(&ready) {
            if !events.is_empty() {
                self.serve_client(*client, *events != PollFlags::OUT);
            }
        }
        if ready.get(clients.len()).is_some_and(|events| !events.is_empty()) {
            self.accept(listener);
        }
        // Losing one client makes notices for the others.
        while let Some((client, fault)) = self.flush() {
            self.drop_client(client, Some(fault));
        }
        Ok(())
    }

    /// Gives what each connection is ready for, and then the listener if that is watched.
    fn wait(&self, listener: &TcpListener) -> io::Result<Vec<PollFlags>> {
        let mut sockets: Vec<PollFd> = self.connections.values().map(Connection::watch).collect();
        if self.accept_failed_at.is_none() {
            sockets.push(PollFd::new(listener, PollFlags::IN));
        }
        let timeout = self.accept_failed_at.and_then(|_| Timespec::try_from(ACCEPT_BACKOFF).ok());
        match poll(&mut sockets, timeout.as_ref()) {
            Ok(_) | Err(Errno::INTR) => Ok(sockets.iter().map(PollFd::revents).collect()),
            Err(error) => Err(error.into()),
        }
    }

    fn accept(&mut self, listener: &TcpListener) {
        match listener.accept().and_then(|(stream, peer)| Connection::new(stream, peer)) {
            Ok(connection) => {
                self.last_client += 1;
                self.connections.insert(ClientId(self.last_client), connection);
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => {
                report(format_args!("cannot accept a federate: {error}"));
                self.accept_failed_at = Some(Instant::now());
            }
        }
    }

    fn serve_client(&mut self, client: ClientId, readable: bool) {
        let Some(connection) = self.connections.get_mut(&client) else { return };
        connection.wake();
        if !readable {
            return;
        }
        let mut requests: Vec<Request> = Vec::new();
        let outcome: Result<(), paceline_wire::Error> = connection.receive(&mut requests);
        for request in &requests {
            let outgoing: Outgoing = self.executions.handle(client, request);
            self.post(outgoing);
        }
        match outcome {
            Ok(()) => {}
            Err(paceline_wire::Error::Closed | paceline_wire::Error::Io(_)) => {
                self.drop_client(client, None)
            }
            Err(error) => self.drop_client(client, Some(Fault::Frame(error))),
        }
    }

    fn post(&mut self, outgoing: Outgoing) {
        for (client, notice) in outgoing {
            if let Some(connection) = self.connections.get_mut(&client) {
                connection.queue(&notice);
            }
        }
    }

    /// Writes what the sockets will take. It stops at a client that must be dropped.
    fn flush(&mut self) -> Option<(ClientId, Fault)> {
        let mut connections = self.connections.iter_mut();
        connections.find_map(|(client, connection)| Some((*client, connection.flush().err()?)))
    }

    fn drop_client(&mut self, client: ClientId, fault: Option<Fault>) {
        let Some(connection) = self.connections.remove(&client) else { return };
        if let Some(fault) = fault {
            report(format_args!("dropped the client at {}: {fault}", connection.peer));
            connection.close_with(&fault);
        }
        let outgoing: Outgoing = self.executions.disconnect(client);
        self.post(outgoing);
    }
}

/// Unlike `eprintln!`, this survives a closed standard error.
fn report(message: std::fmt::Arguments) {
    use io::Write;
    let _ = writeln!(io::stderr(), "paceline rti: {message}");
}
