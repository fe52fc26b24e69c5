//! HLA's save and restore protocols, played to one federate while the federation knows nothing.
//!
//! Both are pure state machines: told what the federate calls, they say what the home should do.

use std::time::{Duration, Instant};

use paceline_hla::{Callback, Role, Service};

/// A federate that goes on ticking this long without beginning its save is not going to.
const ANSWER: Duration = Duration::from_secs(2);
/// And it has had this many turns to do so, however slow its host is.
const FEWEST_TICKS: u32 = 10;
/// The longest that the federation is held up for one save or one restore.
pub const WORK: Duration = Duration::from_secs(300);

const IGNORES: &str = "it ignores initiateFederateSave; have it save from its wait loop within 2 s";

/// What the federate has called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cue {
    Tick,
    /// A tick from inside a callback.
    NestedTick,
    Query,
    Other(Service),
}

impl Cue {
    pub fn of(service: Service, outermost: bool) -> Self {
        match service.row().role {
            Role::Tick if outermost => Self::Tick,
            Role::Tick => Self::NestedTick,
            Role::Query => Self::Query,
            _ => Self::Other(service),
        }
    }
}

/// What to do with that call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Give it to the RTI.
    Pass,
    /// Return from it at once.
    Answer,
    /// Return from this tick after a short rest.
    Idle,
    /// Deliver this, and return from the tick.
    Deliver(Callback),
    /// The protocol is over, and the federate is in a tick.
    Done,
}

/// Why a federate stays where it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub reason: String,
    /// Whether another try would end the same way.
    pub lasting: bool,
}

impl Refusal {
    pub fn lasting(reason: &str) -> Self {
        Self { reason: reason.to_owned(), lasting: true }
    }
}

impl<Text: Into<String>> From<Text> for Refusal {
    fn from(reason: Text) -> Self {
        Self { reason: reason.into(), lasting: false }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Save {
    #[default]
    Off,
    Starting,
    Asked {
        since: Instant,
        ticks: u32,
    },
    Writing {
        since: Instant,
    },
    Written,
    Told,
    /// Given up, and the federate is yet to hear so.
    Failed {
        owed: bool,
    },
    /// Given up, but the federate may still answer, and the RTI must not hear that.
    Owed,
}

impl Save {
    /// Whether calls other than those of the save protocol can pass unseen.
    pub fn is_quiet(self) -> bool {
        matches!(self, Self::Off | Self::Owed)
    }

    /// Gives up from outside.
    pub fn abandon(&mut self) {
        *self = match *self {
            Self::Asked { .. } | Self::Writing { .. } => Self::Failed { owed: true },
            Self::Written => Self::Failed { owed: false },
            Self::Starting | Self::Told => Self::Off,
            unchanged => unchanged,
        };
    }

    pub fn on(&mut self, cue: Cue, now: Instant) -> (Step, Option<Refusal>) {
        use Service::{
            FederateSaveBegun as Begun, FederateSaveComplete as Complete,
            FederateSaveNotComplete as NotComplete,
        };
        let mut refusal: Option<Refusal> = None;
        let step: Step;
        (*self, step) = match (*self, cue) {
            (Self::Off, _) | (_, Cue::Query) => (*self, Step::Pass),
            (Self::Failed { owed }, Cue::Tick) => (
                if owed { Self::Owed } else { Self::Off },
                Step::Deliver(Callback::FederationNotSaved),
            ),
            (Self::Failed { .. } | Self::Owed, Cue::Other(Begun)) => (*self, Step::Answer),
            (Self::Failed { .. } | Self::Owed, Cue::Other(Complete | NotComplete)) => {
                (Self::Failed { owed: false }, Step::Answer)
            }
            (Self::Failed { .. } | Self::Owed, _) => (*self, Step::Pass),

            (Self::Starting, Cue::Tick) => (
                Self::Asked { since: now, ticks: 0 },
                Step::Deliver(Callback::InitiateFederateSave),
            ),
            (Self::Asked { since, ticks }, Cue::Tick)
                if now - since < ANSWER || ticks < FEWEST_TICKS =>
            {
                (Self::Asked { since, ticks: ticks + 1 }, Step::Idle)
            }
            (Self::Asked { .. }, Cue::Tick) => {
                refusal = Some(Refusal::lasting(IGNORES));
                (Self::Owed, Step::Deliver(Callback::FederationNotSaved))
            }
            (Self::Asked { .. }, Cue::Other(Begun)) => (Self::Writing { since: now }, Step::Answer),
            (Self::Writing { since }, Cue::Tick) if now - since < WORK => (*self, Step::Idle),
            (Self::Writing { .. }, Cue::Tick) => {
                refusal = Some(Refusal::lasting(
                    "it begins a save and does not finish it; have it call federateSaveComplete",
                ));
                (Self::Owed, Step::Deliver(Callback::FederationNotSaved))
            }
            (Self::Asked { .. } | Self::Writing { .. }, Cue::Other(Complete)) => {
                (Self::Written, Step::Answer)
            }
            (Self::Asked { .. } | Self::Writing { .. }, Cue::Other(NotComplete)) => {
                refusal =
                    Some("it reported that its save failed; its own output may say why".into());
                (Self::Failed { owed: false }, Step::Answer)
            }
            (Self::Written, Cue::Tick) => (Self::Told, Step::Deliver(Callback::FederationSaved)),
            (Self::Told, Cue::Tick) => (Self::Off, Step::Done),

            (_, Cue::NestedTick) => (*self, Step::Answer),
            (_, Cue::Other(service)) => {
                refusal = Some(
                    format!(
                        "it called {} during its save, which a restored copy might do again; have it wait for federationSaved",
                        service.row().name
                    )
                    .into(),
                );
                self.abandon();
                (*self, Step::Pass)
            }
        };
        (step, refusal)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restore {
    Starting,
    Begun,
    Asked,
    Read,
    Told,
}

impl Restore {
    /// Nothing that changes the federation may pass, because this copy is not yet the federate.
    pub fn on(&mut self, cue: Cue) -> Result<Step, String> {
        let step: Step;
        (*self, step) = match (*self, cue) {
            (_, Cue::Query) => (*self, Step::Pass),
            (_, Cue::NestedTick) => (*self, Step::Answer),
            (Self::Starting, Cue::Tick) => {
                (Self::Begun, Step::Deliver(Callback::FederationRestoreBegun))
            }
            (Self::Begun, Cue::Tick) => {
                (Self::Asked, Step::Deliver(Callback::InitiateFederateRestore))
            }
            (Self::Asked, Cue::Tick) => (*self, Step::Idle),
            (Self::Begun | Self::Asked, Cue::Other(Service::FederateRestoreComplete)) => {
                (Self::Read, Step::Answer)
            }
            (Self::Read, Cue::Tick) => (Self::Told, Step::Deliver(Callback::FederationRestored)),
            (Self::Told, Cue::Tick) => (*self, Step::Done),
            (_, Cue::Other(Service::FederateRestoreNotComplete)) => {
                return Err(
                    "it reported that its restore failed; try its restore without Paceline"
                        .to_owned(),
                );
            }
            (_, Cue::Other(service)) => {
                return Err(format!(
                    "it called {} during its restore, instead of waiting for its grant",
                    service.row().name
                ));
            }
        };
        Ok(step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEGUN: Cue = Cue::Other(Service::FederateSaveBegun);
    const COMPLETE: Cue = Cue::Other(Service::FederateSaveComplete);
    const SEND: Cue = Cue::Other(Service::SendInteraction);

    fn play(save: &mut Save, now: Instant, cues: &[Cue]) -> (Vec<Step>, Vec<Refusal>) {
        let (steps, refusals): (Vec<_>, Vec<_>) = cues.iter().map(|cue| save.on(*cue, now)).unzip();
        (steps, refusals.into_iter().flatten().collect())
    }

    #[test]
    fn a_save_reaches_the_rti_only_with_queries() {
        let cues = [Cue::Tick, Cue::Tick, BEGUN, Cue::Query, COMPLETE, Cue::Tick, Cue::Tick];
        let steps = vec![
            Step::Deliver(Callback::InitiateFederateSave),
            Step::Idle,
            Step::Answer,
            Step::Pass,
            Step::Answer,
            Step::Deliver(Callback::FederationSaved),
            Step::Done,
        ];
        assert_eq!(play(&mut Save::Starting, Instant::now(), &cues), (steps, vec![]));
    }

    #[test]
    fn an_answer_that_comes_after_the_refusal_never_reaches_the_rti() {
        let save = &mut Save::Starting;
        let start = Instant::now();
        play(save, start, &[Cue::Tick; 20]);
        let (steps, refusals) =
            play(save, start + ANSWER, &[Cue::Tick, Cue::Tick, BEGUN, COMPLETE, Cue::Tick, BEGUN]);
        let not_saved = Step::Deliver(Callback::FederationNotSaved);
        assert_eq!(
            steps,
            [not_saved, Step::Pass, Step::Answer, Step::Answer, not_saved, Step::Pass]
        );
        assert_eq!(refusals, [Refusal::lasting(IGNORES)]);
    }

    #[test]
    fn a_send_at_any_point_of_a_save_passes_and_stops_the_move() {
        let cues = [Cue::Tick, BEGUN, COMPLETE, Cue::Tick, Cue::Tick];
        for at in 1..cues.len() {
            let mut disturbed = cues.to_vec();
            disturbed.insert(at, SEND);
            let (steps, refusals) = play(&mut Save::Starting, Instant::now(), &disturbed);
            assert_eq!((steps[at], refusals.len()), (Step::Pass, 1));
            assert!(!steps.contains(&Step::Done));
            assert!(
                disturbed
                    .iter()
                    .zip(&steps)
                    .all(|(cue, step)| ![BEGUN, COMPLETE].contains(cue) || *step == Step::Answer)
            );
        }
    }

    #[test]
    fn a_guest_that_sends_before_the_commit_is_refused() {
        let restore = &mut Restore::Starting;
        for cue in [Cue::Tick, Cue::Tick, Cue::Other(Service::FederateRestoreComplete), Cue::Tick] {
            assert!(restore.on(SEND).unwrap_err().contains("sendInteraction"));
            restore.on(cue).unwrap();
        }
        assert_eq!(restore.on(Cue::Tick), Ok(Step::Done));
    }
}
