//! Decides which timestamped messages are safe to deliver, and which advances to grant.
//!
//! A federate may go as far as the least of the other regulating federates' bounds. The bound of
//! one that waits for its next event is conditional: a message could wake it earlier. But that
//! message would come from a federate whose bound is counted too, or from the one being granted,
//! after its grant. So the least bound is safe, and its owner can always be granted.

use paceline_hla::{Callback, Exception, Service};

use super::member::Member;
use super::state::Federation;
use crate::clock::{Advance, AdvanceKind, Switch};
use crate::protocol::Call;
use crate::time::Bound;
use crate::{Clock, Fom, Time};

/// What came of trying to move one federate on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Stayed,
    Moved,
    /// It has every message up to a scheduled save, and is held there.
    ReachedSave,
}

impl Federation {
    /// Does the federation's part of a call that the federate's clock has accepted.
    pub(super) fn clock_changed(&mut self, from: u64, call: &Call) -> Result<(), Exception> {
        match call.service {
            Service::EnableTimeRegulation => self.place_regulator(from, call.time(0)?),
            Service::DisableTimeRegulation => self.state.member(from).sent.clear(),
            Service::DisableTimeConstrained => self.state.member(from).inbox.drop_order(),
            _ => {}
        }
        Ok(())
    }

    /// Delivers and grants all that it can, and says whether a scheduled save is now due.
    pub(super) fn advance_time(&mut self) -> bool {
        let save: Option<Time> = self.scheduled.as_ref().map(|(_, time)| *time);
        self.state.members.values_mut().for_each(|member| member.deliver_at_once(&self.fom));
        loop {
            let [(least, owner), (second, _)] = self.least_bounds();
            let mut moved: bool = false;
            let mut due: bool = save.is_some();
            for (handle, member) in &mut self.state.members {
                let lbts: Bound = if *handle == owner { second } else { least };
                let step: Step = member.step(&self.fom, lbts, save);
                moved |= step == Step::Moved;
                due &= step == Step::ReachedSave || member.clock.constrained != Switch::On;
            }
            if !moved {
                return due;
            }
        }
    }

    /// The earliest timestamp that can still be sent to a federate, whatever it does itself.
    pub(super) fn lbts(&self, handle: u64) -> Time {
        let own: Bound = self.state.members[&handle].bound();
        let bound = |other: &Member| match other.clock.advance {
            Some(Advance { kind: AdvanceKind::NextEvent, .. }) if other.is_constrained() => {
                other.bound().min(other.clock.promise_from(own).max(own))
            }
            _ => other.bound(),
        };
        let others = self.state.members.iter().filter(|(other, _)| **other != handle);
        let regulating = others.filter(|(_, other)| other.clock.regulating != Switch::Off);
        regulating.map(|(_, other)| bound(other).time).min().unwrap_or(Time::INFINITY)
    }

    /// The furthest that any constrained federate but this one has been promised.
    pub(super) fn horizon_of_others(&mut self, handle: u64) -> Bound {
        let constrained = self.state.others(handle).filter(|other| other.is_constrained());
        constrained.map(|other| other.horizon).max().unwrap_or_default()
    }

    /// Starts a new regulating federate late enough that it cannot send into anyone's past.
    fn place_regulator(&mut self, from: u64, asked: Time) {
        let horizon: Bound = self.horizon_of_others(from);
        let clock: &mut Clock = &mut self.state.member(from).clock;
        let candidates: [Time; 3] =
            [Time::ZERO, horizon.time, Time::new(horizon.time.number().next_up())];
        let mut starts = candidates.into_iter().map(|time| time.max(asked).max(clock.time));
        let safe = |start: &Time| Bound::at(*start).plus(clock.lookahead) >= horizon;
        clock.time = starts.find(safe).unwrap_or(Time::INFINITY);
        clock.promise = Bound::at(clock.time).plus(clock.lookahead).max(horizon);
    }

    /// The two least bounds, each with its federate.
    fn least_bounds(&self) -> [(Bound, u64); 2] {
        let mut least: [(Bound, u64); 2] = [(Bound::NEVER, 0); 2];
        for (handle, member) in &self.state.members {
            least[1] = least[1].min((member.bound(), *handle));
            least.sort_unstable();
        }
        least
    }
}

impl Member {
    fn is_constrained(&self) -> bool {
        self.clock.constrained == Switch::On
    }

    /// The bound on what it will send, unless another federate's message wakes it first.
    fn bound(&self) -> Bound {
        match self.clock.advance {
            _ if self.clock.regulating == Switch::Off => Bound::NEVER,
            None | Some(Advance { kind: AdvanceKind::Flush, .. }) => self.clock.promise,
            Some(advance) => self.clock.promise_from(self.target(advance)),
        }
    }

    /// Where an advance ends if no more messages come.
    fn target(&self, Advance { kind, to }: Advance) -> Bound {
        match kind {
            AdvanceKind::NextEvent => {
                Bound { time: to.time.min(self.inbox.next_timestamp()), ..to }
            }
            AdvanceKind::Step | AdvanceKind::Flush => to,
        }
    }

    /// Delivers what depends on no other federate's time.
    fn deliver_at_once(&mut self, fom: &Fom) {
        if self.clock.advance.is_some() {
            let earliest: Time = self.deliver_retractions();
            if let Some(Advance { kind: AdvanceKind::Flush, to }) = &mut self.clock.advance {
                to.time = to.time.min(earliest);
            }
        }
        if self.clock.advance.is_some() || self.asynchronous || !self.is_constrained() {
            self.deliver_unordered(fom);
        }
        self.drop_unwanted(fom);
    }

    fn step(&mut self, fom: &Fom, lbts: Bound, save: Option<Time>) -> Step {
        let now = Bound::at(self.clock.time);
        if self.clock.regulating == Switch::Pending {
            // Its time may have jumped, so it must first be given the messages that it passes.
            if self.is_constrained() && !self.deliver_until(fom, now, lbts, Time::INFINITY) {
                return Step::Stayed;
            }
            return self.confirm(Callback::TimeRegulationEnabled, now);
        }
        if self.clock.constrained == Switch::Pending && lbts >= now {
            self.horizon = now;
            return self.confirm(Callback::TimeConstrainedEnabled, now);
        }
        let Some(advance) = self.clock.advance else { return Step::Stayed };
        if !self.is_constrained() {
            let to = Bound { time: advance.to.time.max(now.time), ..advance.to };
            return self.confirm(Callback::TimeAdvanceGrant, to);
        } else if advance.kind == AdvanceKind::Flush {
            return self.flush(fom, advance.to.time.min(lbts.time));
        }

        let target: Bound = self.target(advance);
        let reached: bool = self.deliver_until(fom, target, lbts, save.unwrap_or(Time::INFINITY));
        match save.map(Bound::after) {
            Some(save) if target >= save && lbts >= save => {
                // Its next event may just have been delivered, and the grant must still match it.
                if target == save {
                    self.clock.advance = Some(Advance { kind: AdvanceKind::Step, to: target });
                }
                Step::ReachedSave
            }
            _ if reached => self.confirm(Callback::TimeAdvanceGrant, target),
            _ => Step::Stayed,
        }
    }

    /// Delivers the safe messages up to `target` and `limit`, and says whether `target` is safe.
    fn deliver_until(&mut self, fom: &Fom, target: Bound, lbts: Bound, limit: Time) -> bool {
        let reached: bool = lbts >= target;
        let due = |time: &Time| *time <= target.time.min(limit) && (reached || !lbts.admits(*time));
        while let Some(time) = self.inbox.first().filter(due) {
            self.horizon = self.horizon.max(Bound::at(time));
            self.deliver_first(fom);
        }
        reached
    }

    /// Delivers everything, and leaves an advance that nothing but a save can hold up.
    fn flush(&mut self, fom: &Fom, safe: Time) -> Step {
        let to = Bound::at(safe.min(self.inbox.next_timestamp()).max(self.clock.time));
        while self.inbox.first().is_some() {
            self.deliver_first(fom);
        }
        self.horizon = self.horizon.max(to);
        self.clock.advance = Some(Advance { kind: AdvanceKind::Step, to });
        Step::Moved
    }

    fn confirm(&mut self, callback: Callback, granted: Bound) -> Step {
        self.horizon = self.horizon.max(granted);
        self.clock.note(callback, granted.time);
        self.sent.forget_before(self.clock.promise.time);
        self.inbox.forget_before(granted.time);
        self.tell(callback, [granted.time.value()]);
        Step::Moved
    }
}
