//! Where the members of one federation stand against each other.

use crate::{SimTime, TimeManagement, Totals};

/// RTIs take times for equal that differ by this part of themselves.
const ROUNDING: f64 = 1e-9;

/// One member's standing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Standing {
    /// Simulation time ahead of the slowest regulating member, or of the slowest if none regulates.
    pub lead: Option<SimTime>,
    /// Whether others wait for it: none limits them more, it is not waiting, and one that is
    /// constrained waits for a time that it does not allow yet.
    pub blocking: bool,
}

/// Where a member is in time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// How far it has computed.
    pub time: Option<SimTime>,
    /// The time that it waits for.
    pub awaited: Option<SimTime>,
    /// Whether it limits others, and they it.
    pub management: TimeManagement,
}

impl Position {
    /// That of a member with these totals.
    pub fn new(totals: &Totals, management: TimeManagement) -> Self {
        Self { time: totals.time, awaited: totals.awaited, management }
    }

    /// The time that it has reached or asked for, if it regulates.
    fn promised(self) -> Option<SimTime> {
        self.awaited.or(self.time).filter(|_| self.management.may_regulate())
    }

    /// The time before which it keeps the constrained members, if it regulates.
    pub fn limit(self) -> Option<SimTime> {
        Some(SimTime(self.promised()?.0 + self.management.leeway().0))
    }

    /// Whether `waiter` can be waiting for it.
    pub fn holds_back(self, waiter: Self) -> bool {
        let awaited = waiter.awaited.filter(|_| waiter.management.may_be_constrained());
        // One that waits where it is, as an optimistic one does, waits for others to catch up.
        let barrier = if waiter.awaited == waiter.time { self.promised() } else { self.limit() };
        self.time.is_some()
            && barrier.zip(awaited).is_some_and(|(barrier, awaited)| {
                barrier.0 <= awaited.0 + ROUNDING * awaited.0.abs()
            })
    }
}

impl Standing {
    /// The standing of each member, in the order given.
    pub fn of_all(members: &[Position]) -> Vec<Self> {
        let least = |of: fn(Position) -> Option<SimTime>| {
            members.iter().copied().filter_map(of).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let slowest = least(|it| it.time.filter(|_| it.management.may_regulate()))
            .or_else(|| least(|it| it.time));
        let tightest = least(Position::limit);
        let is_awaited = |member: Position| {
            members.iter().any(|other| other.awaited > member.time && member.holds_back(*other))
        };
        let standing = |member: &Position| Self {
            lead: member.time.zip(slowest).map(|(time, slowest)| time - slowest),
            blocking: member.awaited.is_none() && member.limit() == tightest && is_awaited(*member),
        };
        members.iter().map(standing).collect()
    }
}

/// The standing of each member, in the order given, where all regulate and are constrained.
pub fn standings(members: &[Totals]) -> Vec<Standing> {
    let position = |totals| Position::new(totals, TimeManagement::default());
    Standing::of_all(&members.iter().map(position).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn member(time: Option<f64>, awaited: Option<f64>) -> Totals {
        Totals { time: time.map(SimTime), awaited: awaited.map(SimTime), ..Totals::default() }
    }

    #[test]
    fn the_one_still_computing_blocks_those_who_wait() {
        let members = [
            member(Some(5.0), None),
            member(Some(5.0), Some(6.0)),
            member(Some(9.0), None),
            member(None, None),
        ];
        let seen: Vec<_> = standings(&members)
            .iter()
            .map(|it| (it.lead.map(|lead| lead.0), it.blocking))
            .collect();
        assert_eq!(
            seen,
            [(Some(0.0), true), (Some(0.0), false), (Some(4.0), false), (None, false)]
        );
    }

    fn position(time: f64, awaited: Option<f64>, lookahead: Option<f64>) -> Position {
        let management = TimeManagement {
            regulating: Some(lookahead.is_some()),
            constrained: Some(true),
            lookahead: lookahead.map(SimTime),
        };
        Position::new(&member(Some(time), awaited), management)
    }

    fn blocking(members: &[Position]) -> Vec<bool> {
        Standing::of_all(members).iter().map(|it| it.blocking).collect()
    }

    #[test]
    fn one_that_does_not_regulate_neither_blocks_nor_sets_the_lead() {
        let members = [
            position(1.0, None, None),
            position(5.0, None, Some(1.0)),
            position(5.0, Some(6.0), Some(1.0)),
        ];
        assert_eq!(blocking(&members), [false, true, false]);
        let leads: Vec<_> = Standing::of_all(&members).iter().map(|it| it.lead).collect();
        assert_eq!(leads, [-4.0, 0.0, 0.0].map(|lead| Some(SimTime(lead))));
    }

    #[test]
    fn one_that_is_not_constrained_waits_for_nobody() {
        let mut members = [position(5.0, None, Some(1.0)), position(5.0, Some(6.0), Some(1.0))];
        members[1].management.constrained = Some(false);
        assert_eq!(blocking(&members), [false, false]);
    }

    #[test]
    fn one_whose_lookahead_covers_the_request_does_not_block() {
        let far = position(0.0, None, Some(100.0));
        let waiter = position(5.0, Some(6.0), Some(1.0));
        assert_eq!(blocking(&[far, waiter]), [false, false]);
        assert_eq!(blocking(&[far, waiter, position(5.0, None, Some(1.0))]), [false, false, true]);
        let optimistic = position(5.0, Some(5.0), Some(100.0));
        assert_eq!(blocking(&[far, optimistic]), [true, false]);
    }

    #[test]
    fn nobody_blocks_while_nobody_waits() {
        let members = [member(Some(5.0), None), member(Some(9.0), None)];
        assert!(standings(&members).iter().all(|it| !it.blocking));
    }
}
