//! Whether a federate can move just now, and by which carrier.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use paceline_link::console::Inspection;
use paceline_link::settings::{Carrier, Migrate};
use paceline_monitor::Nanos;

use super::journal::Startup;
use super::{AMBASSADORS, Home, Source};
use crate::ambassador::Ambassador;
use crate::process;

pub const SEVERAL_AMBASSADORS: &str = "its process has made more than one RTIambassador";

/// The link is timed by the quickest of this many round trips. The slower ones have waited for a
/// CPU, which the planner counts as load already.
const PINGS: usize = 3;

/// The time that is published falls at once, and rises by at most this factor at each look.
const MOST_RISE: f64 = 1.25;

/// How a federate can move.
pub enum Way {
    Image,
    /// With this start-up to repeat.
    Callbacks(Arc<Startup>),
    /// By its callbacks, once its start-up is over.
    NotYet,
}

impl Home {
    /// Finds the way, and publishes that. `before` is the carrier of earlier moves, which later ones
    /// keep to.
    pub(super) fn inspect(
        &self,
        ambassador: &Ambassador,
        source: &dyn Source,
        before: Option<Carrier>,
    ) -> (Result<Way, String>, Inspection) {
        let (round_trip, inspection): (Option<Nanos>, Inspection) =
            ((0..PINGS).filter_map(|_| source.ping()).min(), source.inspect());
        let by_callbacks =
            || self.journal.startup().map(|it| it.map_or(Way::NotYet, Way::Callbacks));
        let way: Result<Way, String> = match (before, &inspection.obstacle) {
            _ if AMBASSADORS.load(Ordering::Relaxed) > 1 => Err(SEVERAL_AMBASSADORS.to_owned()),
            (Some(Carrier::Callbacks), _) => by_callbacks(),
            _ if !self.by_image => by_callbacks(),
            (_, None) => Ok(Way::Image),
            (Some(Carrier::Image), Some(obstacle)) => Err(obstacle.clone()),
            (None, Some(obstacle)) if process::start().migrate != Ok(Migrate::Auto) => {
                Err(obstacle.clone())
            }
            (None, Some(obstacle)) => {
                by_callbacks().map_err(|reason| format!("{obstacle}, and {reason}"))
            }
        };
        let carrier: Option<Carrier> = way.as_ref().ok().map(|way| match way {
            Way::Image => Carrier::Image,
            Way::Callbacks(_) | Way::NotYet => Carrier::Callbacks,
        });
        ambassador.meter.amend(|identity| {
            identity.obstacle = way.as_ref().err().cloned();
            identity.carrier = carrier.map(|carrier| carrier.name().to_owned());
            identity.memory = inspection.memory;
            identity.round_trip = round_trip.map(|newest| {
                identity.round_trip.map_or(newest, |before| newest.min(before.scaled(MOST_RISE)))
            });
        });
        (way, inspection)
    }
}
