//! HLA's save and restore protocols, emulated for one federate while the federation knows nothing.
//!
//! Both are pure state machines: told what the federate calls, they say what the home should do.

use std::time::{Duration, Instant};

use paceline_hla::{Callback, Role, Service};
use paceline_link::failure::{Failure, Kind};

/// A federate that goes on ticking this long without beginning its save is not going to.
const ANSWER: Duration = Duration::from_secs(2);
/// And it has had this many turns to do so, however slow its host is.
const FEWEST_TICKS: u32 = 10;
/// The longest that the federation is held up for one save or one restore.
pub const WORK: Duration = Duration::from_secs(300);
/// The rest in each tick while a federate that has been asked to save or restore does not.
pub const IDLE: Duration = Duration::from_micros(200);

const SAVE_FAILED: &str = "it reported that its save failed; its own output may say why";
const IGNORES: &str = "it ignores initiateFederateSave; have it save from its wait loop within 2 s";

/// What the federate has called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Called {
    Tick,
    /// A tick from inside a callback.
    NestedTick,
    Query,
    Other(Service),
}

impl Called {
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
pub enum Action {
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

    pub fn on(&mut self, call: Called, now: Instant) -> (Action, Option<Failure>) {
        use Service::{
            FederateSaveBegun as Begun, FederateSaveComplete as Complete,
            FederateSaveNotComplete as NotComplete,
        };
        let mut failure: Option<Failure> = None;
        let action: Action;
        (*self, action) = match (*self, call) {
            (Self::Off, _) | (_, Called::Query) => (*self, Action::Pass),
            (Self::Failed { owed }, Called::Tick) => (
                if owed { Self::Owed } else { Self::Off },
                Action::Deliver(Callback::FederationNotSaved),
            ),
            (Self::Failed { .. } | Self::Owed, Called::Other(Begun)) => (*self, Action::Answer),
            (Self::Failed { .. } | Self::Owed, Called::Other(Complete | NotComplete)) => {
                (Self::Failed { owed: false }, Action::Answer)
            }
            (Self::Failed { .. } | Self::Owed, _) => (*self, Action::Pass),

            (Self::Starting, Called::Tick) => (
                Self::Asked { since: now, ticks: 0 },
                Action::Deliver(Callback::InitiateFederateSave),
            ),
            (Self::Asked { since, ticks }, Called::Tick)
                if now - since < ANSWER || ticks < FEWEST_TICKS =>
            {
                (Self::Asked { since, ticks: ticks + 1 }, Action::Idle)
            }
            (Self::Asked { .. }, Called::Tick) => {
                failure = Some(Kind::Federate.permanent(IGNORES));
                (Self::Owed, Action::Deliver(Callback::FederationNotSaved))
            }
            (Self::Asked { .. }, Called::Other(Begun)) => {
                (Self::Writing { since: now }, Action::Answer)
            }
            (Self::Writing { since }, Called::Tick) if now - since < WORK => (*self, Action::Idle),
            (Self::Writing { .. }, Called::Tick) => {
                failure = Some(Kind::Federate.permanent(
                    "it begins a save and does not finish it; have it call federateSaveComplete",
                ));
                (Self::Owed, Action::Deliver(Callback::FederationNotSaved))
            }
            (Self::Asked { .. } | Self::Writing { .. }, Called::Other(Complete)) => {
                (Self::Written, Action::Answer)
            }
            (Self::Asked { .. } | Self::Writing { .. }, Called::Other(NotComplete)) => {
                failure = Some(Kind::Federate.transient(SAVE_FAILED));
                (Self::Failed { owed: false }, Action::Answer)
            }
            (Self::Written, Called::Tick) => {
                (Self::Told, Action::Deliver(Callback::FederationSaved))
            }
            (Self::Told, Called::Tick) => (Self::Off, Action::Done),

            (_, Called::NestedTick) => (*self, Action::Answer),
            (_, Called::Other(service)) => {
                failure = Some(
Kind::Federate.transient(format!(
                        "it called {} during its save, which a restored copy might do again; have it wait for federationSaved",
                        service.row().name
                    )),
                );
                self.abandon();
                (*self, Action::Pass)
            }
        };
        (action, failure)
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
    pub fn on(&mut self, call: Called) -> Result<Action, Failure> {
        let action: Action;
        (*self, action) = match (*self, call) {
            (_, Called::Query) => (*self, Action::Pass),
            (_, Called::NestedTick) => (*self, Action::Answer),
            (Self::Starting, Called::Tick) => {
                (Self::Begun, Action::Deliver(Callback::FederationRestoreBegun))
            }
            (Self::Begun, Called::Tick) => {
                (Self::Asked, Action::Deliver(Callback::InitiateFederateRestore))
            }
            (Self::Asked, Called::Tick) => (*self, Action::Idle),
            (Self::Begun | Self::Asked, Called::Other(Service::FederateRestoreComplete)) => {
                (Self::Read, Action::Answer)
            }
            (Self::Read, Called::Tick) => {
                (Self::Told, Action::Deliver(Callback::FederationRestored))
            }
            (Self::Told, Called::Tick) => (*self, Action::Done),
            (_, Called::Other(Service::FederateRestoreNotComplete)) => {
                return Err(Kind::Federate.transient(
                    "it reported that its restore failed; try its restore without Paceline",
                ));
            }
            (_, Called::Other(service)) => {
                return Err(Kind::Federate.transient(format!(
                    "it called {} during its restore, instead of waiting for its grant",
                    service.row().name
                )));
            }
        };
        Ok(action)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEGUN: Called = Called::Other(Service::FederateSaveBegun);
    const COMPLETE: Called = Called::Other(Service::FederateSaveComplete);
    const SEND: Called = Called::Other(Service::SendInteraction);

    fn run(save: &mut Save, now: Instant, calls: &[Called]) -> (Vec<Action>, Vec<Failure>) {
        let (actions, failures): (Vec<_>, Vec<_>) =
            calls.iter().map(|call| save.on(*call, now)).unzip();
        (actions, failures.into_iter().flatten().collect())
    }

    #[test]
    fn a_save_reaches_the_rti_only_with_queries() {
        let calls = [
            Called::Tick,
            Called::Tick,
            BEGUN,
            Called::Query,
            COMPLETE,
            Called::Tick,
            Called::Tick,
        ];
        let actions = vec![
            Action::Deliver(Callback::InitiateFederateSave),
            Action::Idle,
            Action::Answer,
            Action::Pass,
            Action::Answer,
            Action::Deliver(Callback::FederationSaved),
            Action::Done,
        ];
        assert_eq!(run(&mut Save::Starting, Instant::now(), &calls), (actions, vec![]));
    }

    #[test]
    fn an_answer_that_comes_after_the_refusal_never_reaches_the_rti() {
        let save = &mut Save::Starting;
        let start = Instant::now();
        run(save, start, &[Called::Tick; 20]);
        let (actions, failures) = run(
            save,
            start + ANSWER,
            &[Called::Tick, Called::Tick, BEGUN, COMPLETE, Called::Tick, BEGUN],
        );
        let not_saved = Action::Deliver(Callback::FederationNotSaved);
        assert_eq!(
            actions,
            [not_saved, Action::Pass, Action::Answer, Action::Answer, not_saved, Action::Pass]
        );
        assert_eq!(failures, [Kind::Federate.permanent(IGNORES)]);
    }

    #[test]
    fn a_send_at_any_point_of_a_save_passes_and_stops_the_move() {
        let calls = [Called::Tick, BEGUN, COMPLETE, Called::Tick, Called::Tick];
        for at in 1..calls.len() {
            let mut disturbed = calls.to_vec();
            disturbed.insert(at, SEND);
            let (actions, failures) = run(&mut Save::Starting, Instant::now(), &disturbed);
            assert_eq!((actions[at], failures.len()), (Action::Pass, 1));
            assert!(!actions.contains(&Action::Done));
            assert!(disturbed.iter().zip(&actions).all(|(call, action)| {
                ![BEGUN, COMPLETE].contains(call) || *action == Action::Answer
            }));
        }
    }

    #[test]
    fn a_guest_that_sends_before_the_commit_is_refused() {
        let restore = &mut Restore::Starting;
        for call in [
            Called::Tick,
            Called::Tick,
            Called::Other(Service::FederateRestoreComplete),
            Called::Tick,
        ] {
            assert!(restore.on(SEND).unwrap_err().reason.contains("sendInteraction"));
            restore.on(call).unwrap();
        }
        assert_eq!(restore.on(Called::Tick), Ok(Action::Done));
    }
}
