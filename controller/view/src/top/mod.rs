//! `paceline top`: the live view.
//!
//! [`Screen`] is all that it knows and draws, and touches no terminal, clock or socket. [`run`]
//! feeds it keys, and news from threads that wait for the [`Source`].

mod cells;
mod draw;
mod federates;
mod keys;
mod panels;
mod screen;
mod terminal;

use anyhow::Result;
use paceline_history::{Event, Federate, Sample};

pub use keys::Order;
pub use screen::{News, Screen};
pub use terminal::run;

/// What a controller knows now.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// Its latest sample.
    pub sample: Sample,
    /// Its recent decisions and moves, in any order.
    pub events: Vec<Event>,
}

/// A controller, as the view needs it. Calls may block, but should give up in time: [`run`] gives
/// the terminal back at once, and returns only when they have.
pub trait Source: Sync {
    /// Asked for twice a second, also after it has failed.
    fn snapshot(&self) -> Result<Snapshot>;
    /// How often a federate has called each service so far.
    fn calls(&self, federate: &Federate) -> Result<Vec<(String, u64)>>;
    /// Moves a federate, and waits until it has moved.
    fn migrate(&self, federate: &Federate, to: &str) -> Result<()>;
}
