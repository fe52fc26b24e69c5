//! The thread that answers a guest's requests, and keeps its home's files up to date meanwhile.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_link::files::{Answer, Errno, REQUESTS, Request, errno};
use paceline_link::{FORMAT, readable, socket};
use parking_lot::Mutex;

use super::state::Mirror;
use super::synchronize::Trigger;

/// How far a log at home lags behind a guest that makes no call.
const PERIOD: Duration = Duration::from_secs(1);

/// For a request to follow its connection.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Serves for the rest of this process.
pub fn serve(mirror: Mirror) -> io::Result<Arc<Mutex<Mirror>>> {
    let requests =
        socket::at_socket(&mirror.scratch.join(REQUESTS), |path| UnixListener::bind(path))?;
    let mirror = Arc::new(Mutex::new(mirror));
    let shared = Arc::clone(&mirror);
    std::thread::Builder::new().spawn(move || {
        let mut due = Instant::now() + PERIOD;
        loop {
            let left = due.saturating_duration_since(Instant::now());
            if left.is_zero() {
                let mut mirror = shared.lock();
                mirror.synchronize(Trigger::Period);
                // This is where an idle channel notices a break, and reconnects.
                let _ = mirror.file_server.receive_within(Duration::ZERO);
                due = Instant::now() + PERIOD;
            } else if readable([Some(requests.as_fd())], Some(left)) == [true] {
                let _ = serve_one(&requests, &shared);
            }
        }
    })?;
    Ok(mirror)
}

fn serve_one(requests: &UnixListener, mirror: &Mutex<Mirror>) -> Result<(), paceline_link::Error> {
    let (mut guest, _) = requests.accept()?;
    guest.set_read_timeout(Some(TIMEOUT))?;
    let request: Request = FORMAT.read(&mut guest)?;
    let answer: Result<Answer, Errno> = mirror.lock().answer(request, &guest).map_err(errno);
    FORMAT.write(&mut guest, &answer)
}

impl Mirror {
    /// `caller` is the connection that the request came on.
    fn answer(&mut self, request: Request, caller: &UnixStream) -> io::Result<Answer> {
        match request {
            Request::Open(name, flags, creation) => {
                let Some(target) = self.target(&name)? else { return Ok(Answer::Local) };
                return self.open_for_guest(target, flags, creation, caller).map(Answer::Replica);
            }
            Request::Call(call) => return self.call(call),
            Request::Appends(local) => self.begin_appending(local),
            Request::Barrier => self.synchronize(Trigger::Barrier),
            Request::Flush => self.deliver().map_err(|error| match error.was_full {
                true => io::Error::from_raw_os_error(libc::ENOSPC),
                false => io::Error::from_raw_os_error(libc::EIO),
            })?,
            Request::Tell(text) => self.notify(text),
        }
        Ok(Answer::Done(Default::default()))
    }
}
