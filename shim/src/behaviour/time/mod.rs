//! Learns whether the federate paces itself by the time since its start, which a move may lose.

mod hooks;
mod pace;
mod waits;

pub use waits::{
    continue_waits, nanos_of, note_advance, note_deadline, note_reading, note_sleep, note_tick,
    warning,
};
