//! Takes a candidate through HLA's restore protocol, so that it reads the files of the save.

use std::time::Instant;

use paceline_hla::{Callback, Role, Value};
use paceline_link::calls::{Call, ToGuest, ToHome};
use paceline_link::failure::{Failure, Kind};

use super::executor::{Executor, blank};
use super::save_emulation::{Action, Called, IDLE, Restore, WORK};
use crate::hla13::ambassador::Ambassador;
use crate::home::candidate::{Candidate, out_of_turn};

/// Returns the tick in which the candidate then waits.
pub fn restore(
    executor: &Executor,
    ambassador: &Ambassador,
    candidate: &mut Candidate,
) -> Result<Call, Failure> {
    let deadline = Instant::now() + WORK;
    let mut protocol = Restore::Starting;
    let mut delivering: Option<Callback> = None;
    while let Some(timeout) = deadline.checked_duration_since(Instant::now()) {
        let call = match (candidate.receive(timeout, "finish its restore")?, delivering) {
            (ToHome::Call(call), _) => call,
            (ToHome::Poll(service, arguments), _) => Call::Service(service, arguments),
            (ToHome::CallbackEnded(None), Some(_)) => {
                delivering = None;
                candidate.send(&ToGuest::Return(Ok(Value::Number(0))))?;
                continue;
            }
            (ToHome::CallbackEnded(Some(thrown)), Some(callback)) => {
                let reason = format!("its {} threw {thrown}", callback.row().name);
                return Err(Kind::Federate.transient(reason));
            }
            _ => return Err(out_of_turn()),
        };
        let action = match &call {
            Call::Service(service, _) => protocol.on(Called::of(*service, delivering.is_none()))?,
            Call::Region(_, method, _) if method.row().role == Role::Query => Action::Pass,
            Call::Region(..) => {
                return Err(Kind::Federate.transient("it changes a region during its restore"));
            }
        };
        let answer = match action {
            Action::Pass => ToGuest::Return(executor.execute(ambassador, &call)),
            Action::Answer => ToGuest::Return(blank(&call)),
            Action::Idle => {
                std::thread::sleep(IDLE);
                ToGuest::Return(blank(&call))
            }
            Action::Deliver(callback) => {
                delivering = Some(callback);
                let named =
                    [Value::text(candidate.request.label()), Value::Number(ambassador.handle())];
                ToGuest::Callback(callback, named[..callback.row().params.len()].to_vec())
            }
            Action::Done => return Ok(call),
        };
        candidate.send(&answer)?;
    }
    Err(Kind::Timeout.transient("its guest did not finish its restore in time"))
}
