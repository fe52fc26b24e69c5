//! The second phase of a move: the federate pauses, its state travels, and the home commits.

use std::time::Instant;

use paceline_hla::{Bytes, Callback, Role, Value};
use paceline_link::calls::{Call, ToGuest, ToHome};
use paceline_link::order::Moved;
use paceline_link::settings::Carrier;
use paceline_monitor::{Identity, Monitor};

use super::candidate::{Candidate, PROMPT};
use super::console::{Console, Pending};
use super::execute::blank;
use super::mover::IDLE;
use super::save_emulation::{Cue, Refusal, Restore, Step, WORK};
use super::{Home, Source, signals};
use crate::hla13::ambassador::Ambassador;

/// A guest that is now the federate.
pub struct Arrival {
    pub link: super::candidate::Link,
    pub console: Pending,
    pub typed_ahead: Bytes,
    /// The tick that it is in, if it has told us already.
    pub tick: Option<Call>,
}

/// Until this returns `Ok`, the source is untouched and is still the federate.
pub fn hand_over(
    home: &Home,
    ambassador: &Ambassador,
    source: &dyn Source,
    mut candidate: Candidate,
    began: Instant,
) -> Result<Arrival, Refusal> {
    let (chunks, runtime_state) = source.pack()?;
    let bytes: u64 = chunks.iter().map(|chunk| chunk.bytes.len() as u64).sum();
    if bytes == 0 {
        return Err(Refusal::lasting(
            "it acknowledges a save but writes no file, so a restore would restart it; have it write its state",
        ));
    }
    for chunk in chunks {
        candidate.send(&ToGuest::Chunk(chunk))?;
    }
    let tick: Call = restore(home, ambassador, &mut candidate)?;
    candidate.send(&ToGuest::Check {
        before: runtime_state.conduct,
        by_user: candidate.move_request.order.by_user,
    })?;
    let arrival: Arrival =
        commit(ambassador, candidate, Some(runtime_state.monitor.into()), bytes, began)?;
    Ok(Arrival { typed_ahead: runtime_state.typed_ahead, tick: Some(tick), ..arrival })
}

/// Makes a candidate the federate, once it says that it is fit. Only a save comes with a monitor.
pub fn commit(
    ambassador: &Ambassador,
    mut candidate: Candidate,
    monitor: Option<Box<Monitor>>,
    bytes: u64,
    began: Instant,
) -> Result<Arrival, Refusal> {
    let ToHome::Fit(doubt) = candidate.receive(PROMPT, "open its files")? else {
        return Err(OUT_OF_TURN.into());
    };
    let Candidate { move_request, mut link, supervisor, .. } = candidate;
    move_request.outlook.pass(doubt);
    move_request.heed_warning()?;
    signals::hold_to_the_end()?;
    let carrier: Carrier = monitor.as_ref().map_or(Carrier::Image, |_| Carrier::Callbacks);
    let console: Pending = Console::prepare(supervisor)
        .map_err(|error| format!("it cannot start a thread: {error}"))?;
    let identity: Identity = ambassador.meter.identity();
    let identity = Identity {
        carrier: Some(carrier.name().to_owned()),
        away: Some(move_request.order.to.clone()),
        migrations: identity.migrations + 1,
        round_trip: None,
        ..identity
    };
    link.send(&ToGuest::Commit(identity.clone(), monitor))
        .map_err(|error| format!("the link to its guest failed: {error}"))?;
    // That was the commit. If the link breaks before the guest hears of it, it is told again.
    link.persist();

    ambassador.meter.amend(|ours| *ours = identity);
    move_request.report(Ok(Moved {
        pause: began.elapsed(),
        bytes,
        carrier,
        warning: move_request.outlook.warning(),
    }));
    Ok(Arrival { link, console, typed_ahead: Bytes::new(), tick: None })
}

const OUT_OF_TURN: &str = "its guest spoke out of turn";

/// Plays the restore protocol to the candidate. Returns the tick in which it then waits.
fn restore(
    home: &Home,
    ambassador: &Ambassador,
    candidate: &mut Candidate,
) -> Result<Call, String> {
    let deadline = Instant::now() + WORK;
    let mut play = Restore::Starting;
    let mut delivering: Option<Callback> = None;
    while let Some(timeout) = deadline.checked_duration_since(Instant::now()) {
        let call: Call = match (candidate.receive(timeout, "finish its restore")?, delivering) {
            (ToHome::Call(call), _) => call,
            (ToHome::Poll(service, arguments), _) => Call::Service(service, arguments),
            (ToHome::CallbackEnded(None), Some(_)) => {
                delivering = None;
                candidate.send(&ToGuest::Return(Ok(Value::Number(0))))?;
                continue;
            }
            (ToHome::CallbackEnded(Some(thrown)), Some(callback)) => {
                return Err(format!("its {} threw {thrown}", callback.row().name));
            }
            _ => return Err(OUT_OF_TURN.to_owned()),
        };
        let step: Step = match &call {
            Call::Service(service, _) => play.on(Cue::of(*service, delivering.is_none()))?,
            Call::Region(_, method, _) if method.row().role == Role::Query => Step::Pass,
            Call::Region(..) => return Err("it changes a region during its restore".to_owned()),
        };
        let answer: ToGuest = match step {
            Step::Pass => ToGuest::Return(home.execute(ambassador, &call)),
            Step::Answer => ToGuest::Return(blank(&call)),
            Step::Idle => {
                std::thread::sleep(IDLE);
                ToGuest::Return(blank(&call))
            }
            Step::Deliver(callback) => {
                delivering = Some(callback);
                let named: [Value; 2] = [
                    Value::text(candidate.move_request.label()),
                    Value::Number(ambassador.handle()),
                ];
                ToGuest::Callback(callback, named[..callback.row().params.len()].to_vec())
            }
            Step::Done => return Ok(call),
        };
        candidate.send(&answer)?;
    }
    Err("its guest did not finish its restore in time".to_owned())
}
