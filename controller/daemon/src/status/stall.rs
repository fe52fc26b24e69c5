//! Whether a federation has stalled, and what it waits for.

use paceline_history::{Activity, Federate, Stall};
use paceline_monitor::{Position, SimTime};

use crate::protocol::{FederateReport, Gone};

/// A federation whose time has stood still for this many seconds has stalled.
const STALLED: f64 = 1.0;

/// A federate that ended this many seconds before a stall began may still be its cause.
const AFTERMATH: f64 = 5.0;

/// `shown` has a row for each of `members`. In a stall, only the one that is waited for is blocking.
pub fn find(
    members: &[&FederateReport],
    shown: &mut [Federate],
    gone: Option<&Gone>,
) -> Option<Stall> {
    let with_activity = |wanted: fn(Activity) -> bool| -> Vec<(usize, Position)> {
        let indices = (0..members.len()).filter(|index| wanted(shown[*index].activity));
        indices.map(|index| (index, members[index].position())).collect()
    };
    let mut waiting = with_activity(|it| it == Activity::Waiting);
    waiting.retain(|(_, it)| it.time.is_some() && it.management.may_be_constrained());
    let seconds = waiting.iter().map(|it| members[it.0].interval.still).reduce(f64::min)?;
    if seconds < STALLED {
        return None;
    }
    let rearmost = |candidates: Vec<(usize, Position)>| {
        let limit = |it: &Position| it.limit().unwrap_or(SimTime(f64::INFINITY)).0;
        candidates.into_iter().min_by(|a, b| limit(&a.1).total_cmp(&limit(&b.1))).map(|it| it.0)
    };
    let mut holding = with_activity(|it| !matches!(it, Activity::Waiting | Activity::Unreachable));
    // The request of one that has stopped ticking may not have reached the RTI.
    let holds_back = |it: Position, waiter: Position| {
        it.holds_back(waiter)
            || it.management.may_regulate() && it.awaited.is_some() && it.awaited <= waiter.awaited
    };
    holding.retain(|(_, it)| waiting.iter().all(|(_, waiter)| holds_back(*it, *waiter)));
    // How far these have come is not known, so any of them that regulates may be the cause.
    let mut unreachable = with_activity(|it| it == Activity::Unreachable);
    let any_unreachable = !unreachable.is_empty();
    unreachable.retain(|(_, it)| it.management.may_regulate());

    let gone = gone.filter(|gone| gone.ago <= seconds + AFTERMATH);
    let ended_before = gone.is_some_and(|gone| gone.ago + STALLED >= seconds);
    let awaited = rearmost(holding).or(rearmost(unreachable).filter(|_| !ended_before));
    shown.iter_mut().enumerate().for_each(|(index, it)| it.blocking = Some(index) == awaited);
    let (federate, activity) = match (awaited, gone) {
        (Some(index), _) => (Some(shown[index].name.clone()), Some(shown[index].activity)),
        (None, Some(gone)) => (Some(paceline_text::name(&gone.name)), Some(Activity::Gone)),
        (None, None) => (None, any_unreachable.then_some(Activity::Unreachable)),
    };
    Some(Stall { federation: members[0].federation(), federate, activity, seconds })
}
