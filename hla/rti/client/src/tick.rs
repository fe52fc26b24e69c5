//! Waiting for callbacks and giving them to the federate.

use std::time::{Duration, Instant};

use paceline_hla::cxx::{Frame, catch};
use paceline_hla::{Callback, Exception, ExceptionKind, Service};
use paceline_rti::protocol::{Call, Notice};

use crate::ambassador::Ambassador;
use crate::link::Link;

/// Carries out one of the four ticks, and says whether more callbacks are ready.
pub(crate) fn tick(
    ambassador: &mut Ambassador,
    service: Service,
    frame: &Frame,
) -> Result<bool, Exception> {
    if ambassador.membership.is_none() {
        return ambassador.lost.clone().map_or(Ok(false), Err);
    }
    let [minimum, maximum]: [Duration; 2] = frame.reals.map(duration);
    // How long to wait for the first callback, and for how long to start further ones.
    let (timeout, budget) = match service {
        Service::Tick => (Duration::ZERO, Duration::MAX),
        Service::Tick2 => (Duration::MAX, Duration::ZERO),
        Service::TickKernel if frame.words[1] as u32 == 0 => (minimum, Duration::ZERO),
        _ => (minimum, maximum),
    };
    let start = Instant::now();
    if !has_notices(ambassador) {
        ambassador.with_link(Link::poll)?;
    }
    while !has_notices(ambassador) && start.elapsed() < timeout {
        ambassador.with_link(|link| link.wait(Some(timeout.saturating_sub(start.elapsed()))))?;
    }
    while let Some(notice) = ambassador.link.as_mut().and_then(|link| link.inbox.pop_front()) {
        match deliver(ambassador, notice)? {
            // The federate acts on a grant before it hears of anything later, such as a save.
            Some(Callback::TimeAdvanceGrant) => break,
            Some(_) if start.elapsed() >= budget => break,
            _ => {}
        }
    }
    Ok(has_notices(ambassador))
}

fn has_notices(ambassador: &Ambassador) -> bool {
    ambassador.link.as_ref().is_some_and(|link| !link.inbox.is_empty())
}

/// Our own state is up to date before the federate is called, so that it may throw.
fn deliver(ambassador: &mut Ambassador, notice: Notice) -> Result<Option<Callback>, Exception> {
    let Some(membership) = &mut ambassador.membership else { return Ok(None) };
    membership.view.note(&notice);
    let federate = membership.federate;
    let (callback, mut arguments) = match notice {
        Notice::Callback(callback, arguments) => (callback, arguments),
        Notice::Refused(service, exception) => {
            let reason = format!("an earlier {} failed: {exception}", service.row().name);
            return Err(ExceptionKind::RTIinternalError.because(reason));
        }
        _ => return Ok(None),
    };
    for argument in &mut arguments {
        ambassador.times.localise(&ambassador.factories, argument)?;
    }
    let invoke = federate.prepare(ambassador.marshal(), callback, &arguments);
    // Throwing from these two is the standard's way to decline.
    let refusal: Service = match callback {
        Callback::InitiateFederateSave => Service::FederateSaveNotComplete,
        Callback::InitiateFederateRestore => Service::FederateRestoreNotComplete,
        _ => {
            invoke();
            return Ok(Some(callback));
        }
    };
    if catch(&invoke).is_err() {
        ambassador.call_joined(Call { service: refusal, arguments: Vec::new() })?;
    }
    Ok(Some(callback))
}

/// Negative times and NaN count as none, and infinity as forever.
fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}
