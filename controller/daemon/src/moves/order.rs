//! Gives a home its order and waits for the outcome, through files beside its record.

use std::time::{Duration, Instant};

use paceline_link::failure::{Failure, Kind, Phase};
use paceline_link::order::{Cancel, MessageFile, MoveOutcome, Order};
use paceline_monitor::Record;

use super::state::{Ending, Move};

/// An order that the home has not taken in this time is withdrawn.
const TAKE_TIMEOUT: Duration = Duration::from_secs(30);

/// Longer than all the limits that a home puts on the steps of a move, unless start-up is very slow.
pub const LONGEST_MOVE: Duration = Duration::from_secs(3600);

/// Returns when the move has ended, and leaves no order or cancellation behind.
pub fn give(record: &Record, order: &Order, state: &Move) -> Ending {
    let path = record.path();
    let ending = match post(record, order, state) {
        Err(failure) => Ending::Stayed(state.error(failure)),
        Ok(()) => await_outcome(record, state).unwrap_or_else(|failure| {
            if withdraw(record) {
                Ending::Stayed(state.error(failure))
            } else {
                Ending::Unknown(state.error(failure))
            }
        }),
    };
    Cancel::discard(path);
    if !matches!(ending, Ending::Unknown(_)) {
        MoveOutcome::discard(path);
    }
    ending
}

fn post(record: &Record, order: &Order, state: &Move) -> Result<(), Failure> {
    state.enter(Phase::Order, "giving the home its order");
    MoveOutcome::reserve(record.path()).map_err(|error| {
        Kind::System.transient(format!("there is no room in the runtime folder: {error}"))
    })?;
    order.post(record.path()).map_err(|error| {
        Order::discard(record.path());
        Kind::System.transient(format!("cannot write the order: {error}"))
    })
}

/// Takes the order back. False if the home has taken it first.
fn withdraw(record: &Record) -> bool {
    let withdrawn = matches!(Order::take(record.path()), Ok(Some(_)));
    if withdrawn {
        tracing::debug!("the order is withdrawn");
    }
    withdrawn
}

/// The error says why it has given up waiting.
fn await_outcome(record: &Record, state: &Move) -> Result<Ending, Failure> {
    let path = record.path();
    let id = state.label.id;
    let began = Instant::now();
    let mut cancel_posted = false;
    while began.elapsed() < LONGEST_MOVE {
        // Before the outcome is read, because a home may write one and then end.
        let alive = Record::is_held(path);
        let outcome =
            MoveOutcome::take(path).map_err(|error| Kind::System.transient(error.to_string()))?;
        if state.phase() == Phase::Order && alive && !Order::is_posted(path) {
            state.enter(Phase::Prepare, "the home has taken the order");
        }
        if let Some(outcome) = outcome.filter(|outcome| outcome.id == id) {
            return Ok(ending_of(outcome));
        }
        if !alive {
            return Err(Kind::Ended.permanent("it ended before it could move"));
        }
        if state.is_cancelled() && !cancel_posted {
            if withdraw(record) {
                return Ok(state.cancelled());
            }
            // On a full disk it is tried again in each round.
            let posted = Cancel { id }.post(path);
            match &posted {
                Ok(()) => tracing::debug!("the home is asked to cancel"),
                Err(error) => tracing::debug!("the home cannot be asked to cancel yet: {error}"),
            }
            cancel_posted = posted.is_ok();
        }
        if began.elapsed() > TAKE_TIMEOUT && withdraw(record) {
            return Ok(Ending::Stayed(state.error(Kind::Timeout.transient(format!(
                "for {} s it has not ticked, or has not asked for its first time advance",
                TAKE_TIMEOUT.as_secs()
            )))));
        }
        if Order::is_posted(path) || (cancel_posted && Cancel::is_posted(path)) {
            record.ring();
        }
        let pause = began.elapsed() / 20;
        state.sleep(pause.clamp(Duration::from_millis(2), Duration::from_millis(100)));
    }
    Err(Kind::Timeout.transient("its home has given no outcome"))
}

fn ending_of(outcome: MoveOutcome) -> Ending {
    for (phase, took) in outcome.phases {
        tracing::debug!(phase = %phase.name(), "the home spent {took:.1?} in this phase");
    }
    outcome.result.map_or_else(Ending::Stayed, Ending::Moved)
}
