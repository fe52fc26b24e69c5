//! What one federate has been told so far, which lets its client spare most round trips.

use std::collections::{BTreeMap, BTreeSet};

use paceline_hla::{Callback, Exception, ExceptionKind, Retraction, Service, Value};

use crate::clock::Switch;
use crate::protocol::{Call, Notice};
use crate::sent_log::SentLog;
use crate::{Clock, Fom, Time};

/// What a client must do with a call.
#[derive(Clone, Debug, PartialEq)]
pub enum Route {
    /// Nothing: this is its result.
    Local(Value),
    /// Post it: the server will accept it, with this result.
    Post(Value),
    /// Ask the server, and show a success to [`FederateView::accepted`].
    Ask,
}

/// What values are sent for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Object(u64),
    Interaction(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Running,
    Saving,
    Restoring,
}

/// A joined federate's view of itself, as of the last callback that it was given.
#[derive(Debug)]
pub struct FederateView {
    fom: Fom,
    handle: u64,
    clock: Clock,
    phase: Phase,
    sent: SentLog<()>,
    /// The attributes and parameters that the server has accepted, and so will accept again.
    allowed: BTreeMap<Target, BTreeSet<u64>>,
    /// The class and the name of each discovered object, which the server may have deleted since.
    discovered: BTreeMap<u64, (Value, Value)>,
}

impl FederateView {
    /// That of a federate which has just joined.
    pub fn new(fom: Fom, handle: u64) -> Self {
        Self {
            fom,
            handle,
            clock: Clock::default(),
            phase: Phase::Running,
            sent: SentLog::starting_after(0),
            allowed: BTreeMap::new(),
            discovered: BTreeMap::new(),
        }
    }

    /// Decides how a call is made, or what it throws.
    pub fn route(&mut self, call: &Call) -> Result<Route, Exception> {
        self.check_phase(call)?;
        if self.clock.apply(call)? {
            if call.service == Service::DisableTimeRegulation {
                self.sent.clear();
            }
            return Ok(Route::Post(Value::Nothing));
        }
        let local = |value: Option<Value>| value.map_or(Route::Ask, Route::Local);
        Ok(match call.service {
            Service::QueryFederateTime => Route::Local(self.clock.time.value()),
            Service::QueryLookahead => Route::Local(self.clock.effective_lookahead().value()),
            Service::GetObjectClass => {
                local(self.discovered.get(&call.number(0)?).map(|(class, _)| class.clone()))
            }
            Service::GetObjectInstanceName => {
                local(self.discovered.get(&call.number(0)?).map(|(_, name)| name.clone()))
            }
            Service::Retract => self.route_retraction(call.retraction(0)?),
            _ => match target(call)? {
                Some(target) => self.route_values(target, call)?,
                None => local(self.fom.look_up(call)?),
            },
        })
    }

    /// Learns from a call that the server was asked, and that succeeded.
    pub fn accepted(&mut self, call: &Call, result: &Value) -> Result<(), Exception> {
        if let Value::Retraction(handle) = result {
            self.sent.serial = handle.serial as u32;
        }
        match call.service {
            Service::PublishObjectClass
            | Service::UnpublishObjectClass
            | Service::UnpublishInteractionClass => self.allowed.clear(),
            Service::DeleteObjectInstance | Service::DeleteObjectInstanceAt => {
                self.allowed.remove(&Target::Object(call.number(0)?));
            }
            Service::LocalDeleteObjectInstance => drop(self.discovered.remove(&call.number(0)?)),
            Service::Retract => drop(self.sent.remove(call.retraction(0)?.serial as u32)),
            _ => {}
        }
        match target(call)? {
            // Anyone may send an empty update, so it does not show that the object is ours.
            Some(Target::Object(_)) if call.pairs(1)?.is_empty() => {}
            Some(target) => {
                let handles = call.pairs(1)?.iter().map(|pair| pair.handle);
                self.allowed.entry(target).or_default().extend(handles);
            }
            None => {}
        }
        Ok(())
    }

    /// Learns from a notice, at the moment when the federate is given it.
    pub fn note(&mut self, notice: &Notice) {
        match notice {
            Notice::Callback(callback, arguments) => self.note_callback(*callback, arguments),
            Notice::Restored { handle, clock, serial } => {
                self.handle = *handle;
                self.clock = clock.clone();
                self.sent = SentLog::starting_after(*serial);
                self.allowed.clear();
                self.discovered.clear();
            }
            Notice::Answer(_) | Notice::Fom(_) | Notice::Refused(..) => {}
        }
    }

    fn note_callback(&mut self, callback: Callback, arguments: &[Value]) {
        use Callback::*;
        match (callback, arguments) {
            (TimeAdvanceGrant | TimeRegulationEnabled | TimeConstrainedEnabled, [time]) => {
                self.clock.note(callback, Time::of(time).unwrap_or(self.clock.time));
                self.sent.forget_before(self.clock.promise.time);
            }
            (DiscoverObjectInstance, [Value::Number(object), class, name]) => {
                self.discovered.insert(*object, (class.clone(), name.clone()));
            }
            (RemoveObjectInstance | RemoveObjectInstanceAt, [Value::Number(object), ..]) => {
                self.discovered.remove(object);
            }
            (InitiateFederateSave, _) => self.phase = Phase::Saving,
            (FederationRestoreBegun, _) => self.phase = Phase::Restoring,
            (
                FederationSaved | FederationNotSaved | FederationRestored | FederationNotRestored,
                _,
            ) => {
                self.phase = Phase::Running;
            }
            _ => {}
        }
    }

    /// A save binds a federate only once it has been told, which the server cannot know.
    fn check_phase(&self, call: &Call) -> Result<(), Exception> {
        use Service::*;
        let saves: bool = matches!(
            call.service,
            FederateSaveBegun | FederateSaveComplete | FederateSaveNotComplete
        );
        let restores: bool =
            matches!(call.service, FederateRestoreComplete | FederateRestoreNotComplete);
        match self.phase {
            Phase::Running if saves => {
                Err(ExceptionKind::SaveNotInitiated.because("wait for initiateFederateSave"))
            }
            Phase::Running if restores => {
                Err(ExceptionKind::RestoreNotRequested.because("wait for initiateFederateRestore"))
            }
            Phase::Saving if restores || !call.is_allowed_in_pause() => {
                Err(ExceptionKind::SaveInProgress.because("tick until federationSaved"))
            }
            Phase::Restoring if saves || !call.is_allowed_in_pause() => {
                Err(ExceptionKind::RestoreInProgress.because("tick until federationRestored"))
            }
            _ => Ok(()),
        }
    }

    fn route_values(&mut self, target: Target, call: &Call) -> Result<Route, Exception> {
        let Some(allowed) = self.allowed.get(&target) else { return Ok(Route::Ask) };
        if !call.pairs(1)?.iter().all(|pair| allowed.contains(&pair.handle)) {
            return Ok(Route::Ask);
        }
        let Some(timestamp) = call.timestamp()? else { return Ok(Route::Post(Value::Nothing)) };
        let regulating: bool = match self.clock.regulating {
            Switch::Off => false,
            Switch::On if self.clock.floor().admits(timestamp) => true,
            _ => return Ok(Route::Ask),
        };
        let serial: u32 = self.sent.next_serial();
        if regulating {
            self.sent.insert(serial, timestamp, ());
        }
        let handle: Retraction = Retraction { serial: serial.into(), sender: self.handle };
        Ok(Route::Post(Value::Retraction(handle)))
    }

    fn route_retraction(&mut self, handle: Retraction) -> Route {
        let Ok(serial) = u32::try_from(handle.serial) else { return Route::Ask };
        let floor: Time = self.clock.floor().time;
        if handle.sender != self.handle || self.sent.get(serial).is_none_or(|sent| sent.0 < floor) {
            return Route::Ask;
        }
        self.sent.remove(serial);
        Route::Post(Value::Nothing)
    }
}

fn target(call: &Call) -> Result<Option<Target>, Exception> {
    Ok(match call.service {
        Service::UpdateAttributeValues | Service::UpdateAttributeValuesAt => {
            Some(Target::Object(call.number(0)?))
        }
        Service::SendInteraction | Service::SendInteractionAt => {
            Some(Target::Interaction(call.number(0)?))
        }
        _ => None,
    })
}
