//! Measures a federate from its epochs, and shares the totals with a controller.
//!
//! A [`Stopwatch`] cuts a federate's run into laps, and a [`Monitor`] books each lap by the
//! [`Event`] that ends it. The resulting [`Totals`] go into a shared [`Record`], and two readings
//! of them give the [`Figures`] of the interval between. Nothing here knows of HLA 1.3 or C++.

#![deny(unsafe_code)]

mod board;
#[allow(unsafe_code)]
mod c_library;
mod epochs;
#[allow(unsafe_code)]
mod mapped;
mod monitor;
mod record;
mod standing;
mod stopwatch;
mod time_management;
mod totals;
mod traffic;
mod units;

pub use board::{Board, Seat, State};
pub use epochs::{MessageId, Request};
pub use monitor::{Event, Monitor};
pub use record::{Identity, Pace, Record, RuntimeDir};
pub use standing::{Position, Standing, standings};
pub use stopwatch::{Lap, Stopwatch, run_delay};
pub use time_management::TimeManagement;
pub use totals::{Clean, Figures, Totals};
pub use traffic::{Counts, Traffic};
pub use units::{Nanos, SimTime};
