//! The thread that answers a guest's requests, and keeps its home's files up to date meanwhile.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_link::files::{Answer, Errno, REQUESTS, Request, errno};
use paceline_link::{FORMAT, readable, socket};
use parking_lot::Mutex;

use super::Mirror;
use super::settle::Occasion;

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
                mirror.settle(Occasion::Period);
                // This is where a break of an idle connection is mended.
                let _ = mirror.file_server.receive_within(Duration::ZERO);
                due = Instant::now() + PERIOD;
            } else if readable([Some(requests.as_fd())], Some(left)) == [true] {
                let _ = answer(&requests, &shared);
            }
        }
    })?;
    Ok(mirror)
}

fn answer(requests: &UnixListener, mirror: &Mutex<Mirror>) -> Result<(), paceline_link::Error> {
    let (mut guest, _) = requests.accept()?;
    guest.set_read_timeout(Some(TIMEOUT))?;
    let request: Request = FORMAT.read(&mut guest)?;
    let answer: Result<Answer, Errno> = mirror.lock().answer(request, &guest).map_err(errno);
    FORMAT.write(&mut guest, &answer)
}
