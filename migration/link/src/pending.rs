//! A bound on the connections that have not yet proved who they are.

use std::collections::VecDeque;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Weak};

const CAPACITY: usize = 64;

/// When there are too many, the oldest is dropped. So silent ones cannot keep a home out.
#[derive(Default)]
pub struct PendingConnections(VecDeque<Pending>);

struct Pending {
    slot: Weak<()>,
    stream: Weak<TcpStream>,
}

/// Counts a connection as pending. Drop it once the caller has been verified.
pub struct PendingSlot {
    _token: Arc<()>,
}

impl PendingConnections {
    /// Serves a new connection on a thread of its own, or drops it if no thread can be started.
    pub fn serve(
        &mut self,
        stream: TcpStream,
        serve: impl FnOnce(&TcpStream, PendingSlot) + Send + 'static,
    ) {
        self.0.retain(|pending| pending.slot.strong_count() > 0);
        if self.0.len() >= CAPACITY
            && let Some(oldest) = self.0.pop_front().and_then(|oldest| oldest.stream.upgrade())
        {
            let _ = oldest.shutdown(Shutdown::Both);
        }
        let stream = Arc::new(stream);
        let token = Arc::new(());
        self.0.push_back(Pending { slot: Arc::downgrade(&token), stream: Arc::downgrade(&stream) });
        let slot = PendingSlot { _token: token };
        let _ = std::thread::Builder::new().spawn(move || serve(&stream, slot));
    }
}
