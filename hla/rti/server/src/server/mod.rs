//! The one thread that carries requests and notices between sockets and [`Executions`].

mod connection;

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::TcpListener;
use std::time::{Duration, Instant};

use self::connection::Connection;
use crate::executions::Mail;
use crate::protocol::Request;
use crate::{ClientId, Executions, socket};

/// How long the listener rests when it cannot accept, as when descriptors have run out.
const REST: Duration = Duration::from_millis(200);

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
    resting_since: Option<Instant>,
}

impl Server {
    /// Waits for something to do, and gives each ready client one read.
    fn turn(&mut self, listener: &TcpListener) -> io::Result<()> {
        self.resting_since.take_if(|since| since.elapsed() >= REST);
        let mut sockets: Vec<libc::pollfd> =
            self.connections.values().map(Connection::watch).collect();
        if self.resting_since.is_none() {
            sockets.push(socket::watch(listener, false));
        }
        socket::wait(&mut sockets, self.resting_since.map(|_| REST))?;

        let clients: Vec<ClientId> = self.connections.keys().copied().collect();
        for (client, socket) in clients.iter().zip(&sockets) {
            if socket.revents != 0 {
                self.attend(*client, socket.revents != libc::POLLOUT);
            }
        }
        if sockets.get(clients.len()).is_some_and(|listener| listener.revents != 0) {
            self.accept(listener);
        }
        // Losing one client makes notices for the others.
        while let Some((client, fault)) = self.flush() {
            self.lose(client, Some(fault));
        }
        Ok(())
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
                self.resting_since = Some(Instant::now());
            }
        }
    }

    fn attend(&mut self, client: ClientId, readable: bool) {
        let Some(connection) = self.connections.get_mut(&client) else { return };
        connection.wake();
        if !readable {
            return;
        }
        let mut requests: Vec<Request> = Vec::new();
        let outcome: Result<(), paceline_wire::Error> = connection.receive(&mut requests);
        for request in &requests {
            let mail: Mail = self.executions.handle(client, request);
            self.post(mail);
        }
        match outcome {
            Ok(()) => {}
            Err(paceline_wire::Error::Closed | paceline_wire::Error::Io(_)) => {
                self.lose(client, None)
            }
            Err(error) => self.lose(client, Some(error.to_string())),
        }
    }

    fn post(&mut self, mail: Mail) {
        for (client, notice) in mail {
            if let Some(connection) = self.connections.get_mut(&client) {
                connection.queue(&notice);
            }
        }
    }

    /// Writes what the sockets will take. It stops at a client that must be dropped.
    fn flush(&mut self) -> Option<(ClientId, String)> {
        let mut connections = self.connections.iter_mut();
        connections.find_map(|(client, connection)| Some((*client, connection.flush().err()?)))
    }

    fn lose(&mut self, client: ClientId, fault: Option<String>) {
        let Some(connection) = self.connections.remove(&client) else { return };
        if let Some(fault) = fault {
            report(format_args!("dropped the client at {}: {fault}", connection.peer));
            connection.dismiss(&fault);
        }
        let mail: Mail = self.executions.disconnect(client);
        self.post(mail);
    }
}

/// Unlike `eprintln!`, this survives a closed standard error.
fn report(message: std::fmt::Arguments) {
    use io::Write;
    let _ = writeln!(io::stderr(), "paceline rti: {message}");
}
