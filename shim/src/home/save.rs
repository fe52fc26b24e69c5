//! The files of a save, in the process where the federate computes: its home or its present guest.

use paceline_link::calls::{Chunk, RuntimeState};
use paceline_link::failure::Failure;

use crate::behaviour;
use crate::files::{self, Watch, mirror};
use crate::measure::meter::Meter;
use crate::system::stdio;

/// Begins to watch for the files that the federate writes for a save with this label.
pub fn begin(label: &str) {
    files::with(|files| files.watch = Some(Watch::new(label.to_owned())));
}

/// Leaves the user's files as they were before the save.
pub fn abort() {
    files::with(|files| files.watch.take().map(Watch::tidy));
}

/// Reads the save's files and removes them. The runtime state goes with them.
pub fn collect(meter: &Meter) -> Result<(Vec<Chunk>, RuntimeState), Failure> {
    stdio::flush();
    let chunks = files::with(|files| files.watch.as_ref().map_or(Ok(Vec::new()), Watch::chunks));
    abort();
    mirror::flush()?;
    let chunks = chunks?;
    let runtime_state = RuntimeState {
        monitor: meter.monitor(),
        typed_ahead: stdio::input().ahead.into(),
        behaviour: behaviour::describe(),
    };
    Ok((chunks, runtime_state))
}
