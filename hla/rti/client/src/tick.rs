//! Waiting for callbacks and giving them to the federate.

use std::time::{Duration, Instant};

use paceline_hla::cxx::{Frame, Lowered, Object, catch};
use paceline_hla::{Callback, Exception, ExceptionKind, Service, Value};
use paceline_rti::protocol::{Call, Notice};

use crate::ambassador::Ambassador;
use crate::link::Link;

impl Ambassador {
    /// Carries out one of the four ticks, and says whether more callbacks are ready.
    pub fn tick(&mut self, service: Service, frame: &Frame) -> Result<bool, Exception> {
        if self.membership.is_none() {
            return self.lost.clone().map_or(Ok(false), Err);
        }
        let [minimum, maximum]: [Duration; 2] = frame.reals.map(duration);
        // How long to wait for the first callback, and for how long to start further ones.
        let (timeout, budget): (Duration, Duration) = match service {
            Service::Tick => (Duration::ZERO, Duration::MAX),
            Service::Tick2 => (Duration::MAX, Duration::ZERO),
            Service::TickKernel if frame.words[1] as u32 == 0 => (minimum, Duration::ZERO),
            _ => (minimum, maximum),
        };
        let start = Instant::now();
        if !self.has_notices() {
            self.with_link(Link::poll)?;
        }
        while !self.has_notices() && start.elapsed() < timeout {
            self.with_link(|link| link.wait(Some(timeout.saturating_sub(start.elapsed()))))?;
        }
        while let Some(notice) = self.link.as_mut().and_then(|link| link.inbox.pop_front()) {
            match self.deliver(notice)? {
                // The federate acts on a grant before it hears of anything later, such as a save.
                Some(Callback::TimeAdvanceGrant) => break,
                Some(_) if start.elapsed() >= budget => break,
                _ => {}
            }
        }
        Ok(self.has_notices())
    }

    fn has_notices(&self) -> bool {
        self.link.as_ref().is_some_and(|link| !link.inbox.is_empty())
    }

    /// Our own state is up to date before the federate is called, so that it may throw.
    fn deliver(&mut self, notice: Notice) -> Result<Option<Callback>, Exception> {
        let Some(membership) = &mut self.membership else { return Ok(None) };
        membership.standing.hear(&notice);
        let federate: Object = membership.federate;
        let (callback, mut arguments): (Callback, Vec<Value>) = match notice {
            Notice::Callback(callback, arguments) => (callback, arguments),
            Notice::Refused(service, exception) => {
                let reason = format!("an earlier {} failed: {exception}", service.row().name);
                return Err(ExceptionKind::RTIinternalError.because(reason));
            }
            _ => return Ok(None),
        };
        arguments.iter_mut().try_for_each(|argument| self.times.localise(argument))?;
        let call: Lowered = self.marshal().lower_callback(callback, &arguments);
        // SAFETY: a callback's number is its slot, and the arguments were made from its row.
        let invoke = || unsafe { federate.call(callback as usize, call.frame) };
        // Throwing from these two is the standard's way to decline.
        let refusal: Service = match callback {
            Callback::InitiateFederateSave => Service::FederateSaveNotComplete,
            Callback::InitiateFederateRestore => Service::FederateRestoreNotComplete,
            _ => {
                invoke();
                return Ok(Some(callback));
            }
        };
        if catch(invoke).is_err() {
            self.call_joined(Call { service: refusal, arguments: Vec::new() })?;
        }
        Ok(Some(callback))
    }
}

/// Negative times and NaN count as none, and infinity as forever.
fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}
