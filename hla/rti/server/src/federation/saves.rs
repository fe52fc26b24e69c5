//! Saving and restoring a federation, with the RTI's own state kept in memory.
//!
//! A federate that has not yet ticked knows nothing of a pause and may go on calling. Its calls
//! take effect, and the callbacks that they cause are held. The state is copied when the last
//! federate has answered, so it has those calls and those callbacks, as the federates' own do.

use std::collections::{BTreeMap, BTreeSet};

use paceline_hla::{Callback, Exception, ExceptionKind, Service, Value};

use super::member::Member;
use super::state::{Federation, Pause, Purpose, Save, State};
use crate::client::Outgoing;
use crate::protocol::{Call, Notice, quoted};
use crate::{ClientId, Time};

/// Older saves are dropped, so that periodic ones do not fill the memory.
const KEPT: usize = 32;

/// Why a save cannot be restored.
#[derive(Debug, thiserror::Error)]
enum RestoreError {
    #[error("no save has the label {}", quoted(.0))]
    UnknownLabel(Vec<u8>),
    #[error("{saved} federates were saved, but {joined} are joined")]
    MemberCount { saved: usize, joined: usize },
    #[error("the save needs a federate named {}", quoted(.0))]
    MissingMember(Vec<u8>),
}

impl Federation {
    pub(super) fn check_not_paused(&self) -> Result<(), Exception> {
        let reason: &str = "try again when it has ended";
        match self.pause.as_ref().map(|pause| &pause.purpose) {
            Some(Purpose::Save(_)) => Err(ExceptionKind::SaveInProgress.because(reason)),
            Some(Purpose::Restore(_)) => Err(ExceptionKind::RestoreInProgress.because(reason)),
            None => Ok(()),
        }
    }

    /// A request replaces one that is still scheduled.
    pub(super) fn request_save(
        &mut self,
        from: u64,
        call: &Call,
        outgoing: &mut Outgoing,
    ) -> Result<(), Exception> {
        self.check_not_paused()?;
        let label: &[u8] = call.text(0)?;
        let Some(time) = call.timestamp()? else {
            self.scheduled = None;
            self.begin_save(label, outgoing);
            return Ok(());
        };
        let reached: Time =
            self.horizon_of_others(from).time.max(self.state.member(from).clock.time);
        if time < reached {
            let reason = format!("a federate has reached {reached}, which is after {time}");
            return Err(ExceptionKind::FederationTimeAlreadyPassed.because(reason));
        }
        self.scheduled = Some((label.to_vec(), time));
        Ok(())
    }

    pub(super) fn begin_save(&mut self, label: &[u8], outgoing: &mut Outgoing) {
        self.announce(Callback::InitiateFederateSave, &[Value::text(label)], outgoing);
        self.begin_pause(Purpose::Save(label.to_vec()));
    }

    pub(super) fn request_restore(
        &mut self,
        from: u64,
        label: &[u8],
        outgoing: &mut Outgoing,
    ) -> Result<(), Exception> {
        self.check_not_paused()?;
        let mut tell = |client: ClientId, callback: Callback, more: Option<Value>| {
            let arguments: Vec<Value> = [Value::text(label)].into_iter().chain(more).collect();
            outgoing.push((client, Notice::Callback(callback, arguments)));
        };
        let client: ClientId = self.state.member(from).client;
        let state: State = match self.reassign_save(label) {
            Ok(state) => state,
            Err(error) => {
                let reason = error.to_string();
                tell(client, Callback::RequestFederationRestoreFailed, Some(Value::text(reason)));
                return Ok(());
            }
        };
        tell(client, Callback::RequestFederationRestoreSucceeded, None);
        self.announce(Callback::FederationRestoreBegun, &[], outgoing);
        for (handle, member) in &state.members {
            let arguments: Vec<Value> = vec![Value::text(label), Value::Number(*handle)];
            outgoing.push((
                member.client,
                Notice::Callback(Callback::InitiateFederateRestore, arguments),
            ));
        }
        self.begin_pause(Purpose::Restore(state));
        Ok(())
    }

    /// Takes a federate's report of how its own save or restore went.
    pub(super) fn report(&mut self, from: u64, service: Service) -> Result<(), Exception> {
        use Service::*;
        let restores: bool =
            matches!(service, FederateRestoreComplete | FederateRestoreNotComplete);
        let expected = |pause: &&mut Pause| {
            matches!(pause.purpose, Purpose::Restore(_)) == restores
                && pause.awaited.contains(&from)
        };
        let Some(pause) = self.pause.as_mut().filter(expected) else {
            let kind: ExceptionKind = match restores {
                true => ExceptionKind::RestoreNotRequested,
                false => ExceptionKind::SaveNotInitiated,
            };
            return Err(kind.because("the RTI is not waiting for this federate"));
        };
        if service != FederateSaveBegun {
            pause.awaited.remove(&from);
        }
        pause.failed |= matches!(service, FederateSaveNotComplete | FederateRestoreNotComplete);
        Ok(())
    }

    /// A save can do without a federate that had done its part, but a restore cannot.
    pub(super) fn leave_pause(&mut self, federate: u64) {
        if let Some(pause) = &mut self.pause {
            pause.failed |= pause.awaited.remove(&federate);
            pause.failed |= matches!(pause.purpose, Purpose::Restore(_));
        }
    }

    pub(super) fn end_pause_if_answered(&mut self, outgoing: &mut Outgoing) {
        let Some(pause) = self.pause.take_if(|pause| pause.awaited.is_empty()) else { return };
        let outcome: Callback = match (pause.purpose, pause.failed) {
            (Purpose::Save(_), true) => Callback::FederationNotSaved,
            (Purpose::Restore(_), true) => Callback::FederationNotRestored,
            (Purpose::Save(label), false) => {
                self.saves.retain(|save| save.label != label);
                self.saves.push_back(Save { label, state: self.state.clone() });
                if self.saves.len() > KEPT {
                    self.saves.pop_front();
                }
                Callback::FederationSaved
            }
            (Purpose::Restore(state), false) => {
                for (&handle, member) in &state.members {
                    let clock = member.clock.clone();
                    let serial = member.sent.serial;
                    outgoing.push((member.client, Notice::Restored { handle, clock, serial }));
                }
                self.state = state;
                self.scheduled = None;
                Callback::FederationRestored
            }
        };
        self.announce(outcome, &[], outgoing);
    }

    fn begin_pause(&mut self, purpose: Purpose) {
        let awaited: BTreeSet<u64> = self.state.members.keys().copied().collect();
        // With nobody joined, nobody would ever end it.
        self.pause = (!awaited.is_empty()).then_some(Pause { purpose, awaited, failed: false });
    }

    /// Tells every federate, ahead of any callbacks that are held.
    fn announce(&self, callback: Callback, arguments: &[Value], outgoing: &mut Outgoing) {
        let notice = Notice::Callback(callback, arguments.to_vec());
        outgoing.extend(self.state.members.values().map(|member| (member.client, notice.clone())));
    }

    /// A saved state in which each member is given to a present federate of the same name: to the one
    /// that was saved, if that is still joined.
    fn reassign_save(&self, label: &[u8]) -> Result<State, RestoreError> {
        let save: Option<&Save> = self.saves.iter().find(|save| save.label == label);
        let mut state: State =
            save.ok_or_else(|| RestoreError::UnknownLabel(label.to_vec()))?.state.clone();
        let mut free: BTreeMap<ClientId, &[u8]> =
            self.state.members.values().map(|member| (member.client, &*member.name)).collect();
        if free.len() != state.members.len() {
            return Err(RestoreError::MemberCount {
                saved: state.members.len(),
                joined: free.len(),
            });
        }
        let mut vacant: Vec<&mut Member> = Vec::new();
        for member in state.members.values_mut() {
            if free.get(&member.client) == Some(&&*member.name) {
                free.remove(&member.client);
            } else {
                vacant.push(member);
            }
        }
        for member in vacant {
            let found: Option<(&ClientId, &&[u8])> =
                free.iter().find(|(_, name)| **name == member.name);
            member.client =
                *found.ok_or_else(|| RestoreError::MissingMember(member.name.clone()))?.0;
            free.remove(&member.client);
        }
        Ok(state)
    }
}
