//! Whether a federate can move just now, and by which carrier.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use paceline_link::inspection::{Inspection, Risks};
use paceline_link::settings::{Carrier, Migrate};
use paceline_monitor::Nanos;

use super::journal::Startup;
use super::{AMBASSADORS, Home, Source, save_code};
use crate::hla13::ambassador::Ambassador;
use crate::system::process;
use crate::system::sanitizers;

pub const SEVERAL_AMBASSADORS: &str = "its process has made more than one RTIambassador";

const NO_SAVE_CODE: &str = "it ignores initiateFederateSave, since none of its code calls \
                            federateSaveComplete; give it code to save and restore";

const NO_ADVANCE: &str = "it has not yet waited for a time advance; let it finish its start-up, or \
                          give it time management";

/// A start-up that lasts longer is shown as an obstacle, since it may never end.
const START_UP: Duration = Duration::from_secs(5);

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
        let round_trip: Option<Nanos> = (0..PINGS).filter_map(|_| source.ping()).min();
        let inspection: Inspection = source.inspect();
        let Risks { always, by_callbacks, against_callbacks } = inspection.risks.clone();
        let against_image: Option<String> = inspection.obstacle.clone().map(|it| it.reason);
        let auto: bool = process::start().migrate == Ok(Migrate::Auto);
        let tries_callbacks: bool = match before {
            Some(carrier) => carrier == Carrier::Callbacks,
            None => !self.by_image || (auto && against_image.is_some()),
        };
        self.outlook.observe(
            against_image.clone().filter(|_| tries_callbacks && self.by_image && before.is_none()),
            always
                .into_iter()
                .chain(by_callbacks.into_iter().filter(|_| tries_callbacks))
                .collect(),
        );
        let against_any: Option<String> = match AMBASSADORS.load(Ordering::Relaxed) {
            0 | 1 => sanitizers::against_any_move(),
            _ => Some(SEVERAL_AMBASSADORS.to_owned()),
        };
        let way: Result<Way, String> = match (against_any, against_image) {
            (Some(obstacle), _) => Err(obstacle),
            _ if tries_callbacks => self.by_callbacks(against_callbacks.map(|it| it.reason)),
            (_, Some(obstacle)) => Err(obstacle),
            (_, None) => Ok(Way::Image),
        };
        // An order is tried in spite of the last two.
        let obstacle: Option<String> = match &way {
            Ok(Way::Image) => None,
            Err(reason) => Some(reason.clone()),
            Ok(Way::Callbacks(_)) => self.outlook.obstacle(),
            Ok(Way::NotYet) => {
                self.journal.has_recorded_for(START_UP).then(|| NO_ADVANCE.to_owned())
            }
        };
        let carrier: Carrier = if tries_callbacks { Carrier::Callbacks } else { Carrier::Image };
        let obstacle: Option<String> = obstacle.map(|reason| self.outlook.explain(&reason));
        let warning: Option<String> = self.outlook.warning().filter(|_| obstacle.is_none());
        ambassador.meter.amend(|identity| {
            identity.carrier = obstacle.is_none().then(|| carrier.name().to_owned());
            identity.obstacle = obstacle;
            identity.warning = warning;
            identity.memory = inspection.memory;
            identity.round_trip = round_trip.map(|newest| {
                identity.round_trip.map_or(newest, |before| newest.min(before.scaled(MOST_RISE)))
            });
        });
        (way, inspection)
    }

    fn by_callbacks(&self, obstacle: Option<String>) -> Result<Way, String> {
        let startup: Option<Arc<Startup>> = self.journal.startup()?;
        match obstacle {
            _ if !save_code::exists() => Err(NO_SAVE_CODE.to_owned()),
            Some(obstacle) => Err(obstacle),
            None => Ok(startup.map_or(Way::NotYet, Way::Callbacks)),
        }
    }
}
