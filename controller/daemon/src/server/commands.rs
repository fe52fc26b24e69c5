//! Serves the commands that connect to the socket in the runtime folder.

use std::io::{self, ErrorKind};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Arc;
use std::thread::Builder;
use std::time::Duration;

use crate::protocol::{BadFrame, CommandReply, FORMAT, Handler};

/// The pause after `accept` has failed, as when there is no descriptor to spare.
const RETRY: Duration = Duration::from_millis(200);

/// Serves on a thread of its own, until the listener is shut down.
pub fn serve(listener: UnixListener, handler: Arc<dyn Handler>) -> io::Result<()> {
    Builder::new().spawn(move || accept_all(&listener, &*handler)).map(drop)
}

fn accept_all(listener: &UnixListener, handler: &dyn Handler) {
    std::thread::scope(|scope| {
        for stream in listener.incoming() {
            match stream {
                // With no thread to spare, this command fails and the next may not.
                Ok(stream) => drop(Builder::new().spawn_scoped(scope, || reply(stream, handler))),
                Err(error) if error.kind() == ErrorKind::InvalidInput => return,
                Err(_) => std::thread::sleep(RETRY),
            }
        }
    });
}

fn reply(mut stream: UnixStream, handler: &dyn Handler) {
    let reply: CommandReply = match FORMAT.read(&mut stream) {
        Ok(request) => Ok(handler.answer(request)),
        Err(error) => Err(BadFrame(error.to_string())),
    };
    // It fails only if the command was interrupted.
    let _ = FORMAT.write(&mut stream, &reply);
}
