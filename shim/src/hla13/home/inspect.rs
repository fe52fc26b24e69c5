//! Whether a federate can move just now, and by which carrier.

use std::sync::Arc;
use std::time::Duration;

use paceline_link::failure::{Failure, Kind};
use paceline_link::inspection::Inspection;
use paceline_link::inspection::Risks;
use paceline_link::settings::{self, Carrier, Migrate};

use super::ambassadors::Ambassadors;
use super::journal::Journal;
use super::save_code::SaveCode;
use super::source::Source;
use crate::hla13::ambassador::Ambassador;
use crate::home::launch::Startup;
use crate::home::movability::Movability;
use crate::system::trouble::Trouble;
use crate::system::{sanitizers, start};

const SEVERAL_AMBASSADORS: &str = "its process has made more than one RTIambassador";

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

pub struct Inspector {
    pub movability: Arc<Movability>,
    ambassadors: &'static dyn Ambassadors,
    /// Whether its settings let it move by its image.
    by_image: bool,
    save_code: SaveCode,
}

impl Inspector {
    pub fn new(ambassador: &Ambassador, ambassadors: &'static dyn Ambassadors) -> Self {
        Self {
            movability: Arc::new(Movability::new(Arc::clone(&ambassador.meter))),
            ambassadors,
            by_image: start::get().may_move_by_image()
                && ambassador.rti.factories.is_ok()
                && ambassadors.made() == 1,
            save_code: SaveCode::default(),
        }
    }

    /// The journal records only if the federate may move by its callbacks.
    pub fn new_journal(&self, ambassador: &Ambassador) -> Journal {
        let journal = Journal::new((!self.by_image).then(|| Arc::clone(&ambassador.meter)));
        let reason = match (&start::get().migrate, &ambassador.rti.factories) {
            (Err(problem), _) => {
                let reason = format!("its {} is wrong: {problem}", settings::MIGRATE);
                Trouble::BadSetting
                    .report(format_args!("the federate will not move, because {reason}"));
                reason
            }
            (Ok(Migrate::Off), _) => "it was not started with `--migrate`".to_owned(),
            (_, Err(symbol)) => format!("its RTI lacks {symbol}"),
            _ if self.ambassadors.made() > 1 => SEVERAL_AMBASSADORS.to_owned(),
            (Ok(Migrate::By(Carrier::Image)), _) => {
                "it was started with `--migrate image`".to_owned()
            }
            _ => return journal,
        };
        journal.discard(Kind::Unsupported.permanent(reason));
        journal
    }

    /// Finds the way, and publishes that. `before` is the carrier of earlier moves, which later ones
    /// keep to.
    pub fn inspect(
        &self,
        ambassador: &Ambassador,
        journal: &Journal,
        source: &dyn Source,
        before: Option<Carrier>,
    ) -> (Result<Way, Failure>, Inspection) {
        let round_trip = (0..PINGS).filter_map(|_| source.ping()).min();
        let inspection = source.inspect();
        let Risks { always, by_callbacks, against_callbacks } = inspection.risks.clone();
        let against_image = inspection.obstacle.clone();

        let is_auto = matches!(start::get().migrate, Ok(Migrate::Auto));
        let falls_back = self.by_image && is_auto && against_image.is_some();
        let carrier = before.unwrap_or(if self.by_image && !falls_back {
            Carrier::Image
        } else {
            Carrier::Callbacks
        });
        let passed_over = against_image.as_ref().filter(|_| falls_back && before.is_none());
        let warnings = by_callbacks.into_iter().filter(|_| carrier == Carrier::Callbacks);
        self.movability.observe(
            passed_over.map(ToString::to_string),
            always.into_iter().chain(warnings).collect(),
        );

        let way = self.check_any_carrier().and_then(|()| match carrier {
            Carrier::Callbacks => self.by_callbacks(journal, against_callbacks),
            Carrier::Image => against_image.map_or(Ok(Way::Image), Err),
        });
        // An order is tried in spite of the last two.
        let obstacle = match &way {
            Ok(Way::Image) => None,
            Err(failure) => Some(failure.to_string()),
            Ok(Way::Callbacks(_)) => self.movability.obstacle(),
            Ok(Way::NotYet) => journal.has_recorded_for(START_UP).then(|| NO_ADVANCE.to_owned()),
        };
        let obstacle = obstacle.map(|reason| self.movability.explain(&reason));
        let warning = self.movability.warning().filter(|_| obstacle.is_none());
        ambassador.meter.update(|identity| {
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

    fn check_any_carrier(&self) -> Result<(), Failure> {
        if self.ambassadors.made() > 1 {
            return Err(Kind::Unsupported.permanent(SEVERAL_AMBASSADORS));
        }
        sanitizers::against_any_move().map_or(Ok(()), |it| Err(Kind::Unsupported.permanent(it)))
    }

    fn by_callbacks(&self, journal: &Journal, obstacle: Option<Failure>) -> Result<Way, Failure> {
        let startup = journal.startup()?;
        if !self.save_code.exists() {
            return Err(Kind::Unsupported.permanent(NO_SAVE_CODE));
        }
        obstacle.map_or(Ok(startup.map_or(Way::NotYet, Way::Callbacks)), Err)
    }
}
