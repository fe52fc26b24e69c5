//! One federate's logical time, and the rules for changing it.
//!
//! The server and the client each keep a clock. The server's notes a callback when it is sent, and
//! the client's when it is delivered. So the client's lags, and never allows what the server's
//! would refuse: that is why these services need no answer.

use paceline_hla::{Callback, Exception, ExceptionKind as Error, Service};
use serde::{Deserialize, Serialize};

use crate::call::Call;
use crate::time::{Bound, Time};

/// Whether a federate is regulating, or constrained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Switch {
    #[default]
    Off,
    Pending,
    On,
}

/// What may end an advance before the time that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AdvanceKind {
    /// Nothing.
    Step,
    /// The next message.
    NextEvent,
    /// Anything that would make it wait.
    Flush,
}

/// A request that has not been granted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Advance {
    pub kind: AdvanceKind,
    /// The bound on messages that arrive after the grant. The `Available` requests are not strict.
    pub to: Bound,
}

/// A federate's part in time management.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Clock {
    pub(crate) time: Time,
    pub(crate) lookahead: Time,
    /// A smaller lookahead that takes effect after the callback that is awaited.
    next_lookahead: Option<Time>,
    /// The bound on what it sends from now on. It never falls while the federate regulates.
    pub(crate) promise: Bound,
    pub(crate) regulating: Switch,
    pub(crate) constrained: Switch,
    pub(crate) advance: Option<Advance>,
}

impl Clock {
    /// Applies a call. The result is false for a service that is not the clock's business.
    pub(crate) fn apply(&mut self, call: &Call) -> Result<bool, Exception> {
        match call.service {
            Service::EnableTimeRegulation => {
                call.time(0).and(call.time(1)).and_then(|lookahead| self.regulate(lookahead))
            }
            Service::EnableTimeConstrained => self.constrain(),
            Service::DisableTimeRegulation => {
                switch_off(&mut self.regulating, Error::TimeRegulationWasNotEnabled)
            }
            Service::DisableTimeConstrained => {
                switch_off(&mut self.constrained, Error::TimeConstrainedWasNotEnabled)
            }
            Service::ModifyLookahead => self.modify_lookahead(call.time(0)?),
            Service::TimeAdvanceRequest => {
                self.request(AdvanceKind::Step, Bound::after(call.time(0)?))
            }
            Service::TimeAdvanceRequestAvailable => {
                self.request(AdvanceKind::Step, Bound::at(call.time(0)?))
            }
            Service::NextEventRequest => {
                self.request(AdvanceKind::NextEvent, Bound::after(call.time(0)?))
            }
            Service::NextEventRequestAvailable => {
                self.request(AdvanceKind::NextEvent, Bound::at(call.time(0)?))
            }
            Service::FlushQueueRequest => {
                self.request(AdvanceKind::Flush, Bound::at(call.time(0)?))
            }
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    /// Applies one of the three callbacks that carry the federate's new time.
    pub(crate) fn note(&mut self, callback: Callback, time: Time) {
        self.time = time;
        let mut strict: bool = false;
        match callback {
            Callback::TimeConstrainedEnabled => return self.constrained = Switch::On,
            Callback::TimeRegulationEnabled => self.regulating = Switch::On,
            _ => strict = self.advance.take().is_some_and(|advance| advance.to.strict),
        }
        self.promise = self.promise_from(Bound { time, strict });
        self.lookahead = self.next_lookahead.take().unwrap_or(self.lookahead);
    }

    /// The bound on the timestamps that the federate may use now.
    pub(crate) fn floor(&self) -> Bound {
        self.advance.map_or(self.promise, |advance| self.promise_from(advance.to))
    }

    /// What its promise would be after a grant of `granted`.
    pub(crate) fn promise_from(&self, granted: Bound) -> Bound {
        self.promise.max(granted.plus(self.lookahead))
    }

    /// The lookahead in force. After a decrease it shrinks only as time advances.
    pub(crate) fn effective_lookahead(&self) -> Time {
        let asked: Time = Bound::at(self.time).plus(self.lookahead).time;
        if self.regulating == Switch::On && self.promise.time > asked {
            Time::new(self.promise.time.number() - self.time.number())
        } else {
            self.lookahead
        }
    }

    fn regulate(&mut self, lookahead: Time) -> Result<(), Exception> {
        match self.regulating {
            Switch::On => return Err(Error::TimeRegulationAlreadyEnabled.because("it is on")),
            Switch::Pending => return Err(regulation_pending()),
            Switch::Off => self.check_not_advancing()?,
        }
        self.lookahead = check_lookahead(lookahead)?;
        self.promise = Bound::at(self.time);
        self.regulating = Switch::Pending;
        Ok(())
    }

    fn constrain(&mut self) -> Result<(), Exception> {
        match self.constrained {
            Switch::On => return Err(Error::TimeConstrainedAlreadyEnabled.because("it is on")),
            Switch::Pending => return Err(constraint_pending()),
            Switch::Off => self.check_not_advancing()?,
        }
        self.constrained = Switch::Pending;
        Ok(())
    }

    fn modify_lookahead(&mut self, lookahead: Time) -> Result<(), Exception> {
        check_lookahead(lookahead)?;
        // The server may have sent the awaited callback already, under the larger lookahead.
        let awaiting: bool = self.advance.is_some() || self.regulating == Switch::Pending;
        self.next_lookahead = (awaiting && lookahead < self.lookahead).then_some(lookahead);
        if self.next_lookahead.is_none() {
            self.lookahead = lookahead;
            self.promise = self.promise_from(Bound::at(self.time));
        }
        Ok(())
    }

    fn request(&mut self, kind: AdvanceKind, to: Bound) -> Result<(), Exception> {
        self.check_not_advancing()?;
        if self.regulating == Switch::Pending {
            return Err(regulation_pending());
        } else if self.constrained == Switch::Pending {
            return Err(constraint_pending());
        } else if to.time < self.time {
            let reason = format!("{} is before the federate's time, {}", to.time, self.time);
            return Err(Error::FederationTimeAlreadyPassed.because(reason));
        }
        self.advance = Some(Advance { kind, to });
        Ok(())
    }

    fn check_not_advancing(&self) -> Result<(), Exception> {
        match self.advance {
            Some(_) => {
                Err(Error::TimeAdvanceAlreadyInProgress.because("tick until timeAdvanceGrant"))
            }
            None => Ok(()),
        }
    }
}

fn switch_off(switch: &mut Switch, otherwise: Error) -> Result<(), Exception> {
    if *switch != Switch::On {
        return Err(otherwise.because("it is not on"));
    }
    *switch = Switch::Off;
    Ok(())
}

fn check_lookahead(lookahead: Time) -> Result<Time, Exception> {
    if lookahead < Time::ZERO {
        return Err(Error::InvalidLookahead.because(format!("{lookahead} is negative")));
    }
    Ok(lookahead)
}

fn regulation_pending() -> Exception {
    Error::EnableTimeRegulationPending.because("tick until timeRegulationEnabled")
}

fn constraint_pending() -> Exception {
    Error::EnableTimeConstrainedPending.because("tick until timeConstrainedEnabled")
}
