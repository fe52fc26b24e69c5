//! The thread that grants a guest's wishes, and keeps its home's files up to date meanwhile.

use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_link::files::{Grant, WISHES, Wish};
use paceline_link::{FORMAT, readable, socket};
use parking_lot::Mutex;

use super::Mirror;

/// How far a log at home lags behind.
const PERIOD: Duration = Duration::from_secs(1);

/// With large or many files it lags further, so that comparing them takes at most this part of a core.
const EFFORT: f64 = 0.03;

/// For a wish to follow its connection.
const PATIENCE: Duration = Duration::from_secs(60);

/// Serves for the rest of this process.
pub fn serve(mirror: Mirror, scratch: &Path) -> io::Result<Arc<Mutex<Mirror>>> {
    let wishes: UnixListener =
        socket::at_socket(&scratch.join(WISHES), |path| UnixListener::bind(path))?;
    let mirror: Arc<Mutex<Mirror>> = Arc::new(mirror.into());
    let shared: Arc<Mutex<Mirror>> = Arc::clone(&mirror);
    std::thread::Builder::new().spawn(move || {
        let mut due: Instant = Instant::now() + PERIOD;
        loop {
            let left: Duration = due.saturating_duration_since(Instant::now());
            if left.is_zero() {
                // What cannot be sent now is tried again, and reported at the end.
                let _ = shared.lock().push(Path::new("/"));
                // This is where a break of an idle connection is mended.
                let _ = shared.lock().porter.receive_within(Duration::ZERO);
                due = Instant::now() + PERIOD.max(due.elapsed().div_f64(EFFORT).min(60 * PERIOD));
            } else if readable([Some(wishes.as_fd())], Some(left)) == [true] {
                let _ = grant(&wishes, &shared);
            }
        }
    })?;
    Ok(mirror)
}

fn grant(wishes: &UnixListener, mirror: &Mutex<Mirror>) -> Result<(), paceline_link::Error> {
    let (mut guest, _) = wishes.accept()?;
    guest.set_read_timeout(Some(PATIENCE))?;
    let wish: Wish = FORMAT.read(&mut guest)?;
    let grant: Grant =
        mirror.lock().grant(wish).map_err(|error| error.raw_os_error().unwrap_or(libc::EIO));
    FORMAT.write(&mut guest, &grant)
}
