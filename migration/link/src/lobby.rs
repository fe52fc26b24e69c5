//! A bound on the connections that have not yet proved who they are.

use std::collections::VecDeque;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Weak};

/// The most that may be waiting.
const MOST: usize = 64;

/// When it is full, the oldest connection is dropped. So silent ones cannot keep a home out.
#[derive(Default)]
pub struct Lobby(VecDeque<(Weak<()>, Weak<TcpStream>)>);

/// Held until a connection has proved itself.
pub struct Unproven {
    _place: Arc<()>,
}

impl Lobby {
    /// Serves a new connection on a thread of its own, or drops it if there is none to be had.
    pub fn serve(
        &mut self,
        stream: TcpStream,
        serve: impl FnOnce(&TcpStream, Unproven) + Send + 'static,
    ) {
        self.0.retain(|(place, _)| place.strong_count() > 0);
        if self.0.len() >= MOST
            && let Some(oldest) = self.0.pop_front().and_then(|(_, stream)| stream.upgrade())
        {
            let _ = oldest.shutdown(Shutdown::Both);
        }
        let stream = Arc::new(stream);
        let place = Arc::new(());
        self.0.push_back((Arc::downgrade(&place), Arc::downgrade(&stream)));
        let _ =
            std::thread::Builder::new().spawn(move || serve(&stream, Unproven { _place: place }));
    }
}
