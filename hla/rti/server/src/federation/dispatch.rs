//! Joining and resigning, and which module serves which service.

use paceline_hla::{Exception, ExceptionKind, Service, Value};

use super::advice::Topic;
use super::member::Member;
use super::state::Federation;
use crate::client::Outgoing;
use crate::protocol::{Answer, Call, Notice, not_joined};
use crate::{ClientId, Time};

const RELEASE_ATTRIBUTES: u64 = 1;
const DELETE_OBJECTS: u64 = 2;
const DELETE_AND_RELEASE: u64 = 3;
const NO_ACTION: u64 = 4;

impl Federation {
    pub fn has_members(&self) -> bool {
        !self.state.members.is_empty()
    }

    pub fn join(
        &mut self,
        client: ClientId,
        name: &[u8],
        outgoing: &mut Outgoing,
    ) -> Result<u64, Exception> {
        self.check_not_paused()?;
        self.last_federate += 1;
        self.state.members.insert(self.last_federate, Member::new(client, name));
        outgoing.push((client, Notice::Fom(Box::new(self.fom.clone()))));
        self.announce_open_points(self.last_federate);
        self.send_due(outgoing);
        Ok(self.last_federate)
    }

    pub fn call(&mut self, client: ClientId, call: &Call, outgoing: &mut Outgoing) -> Answer {
        let result: Value = self.dispatch(self.handle_of(client)?, call, outgoing)?;
        self.send_due(outgoing);
        Ok(result)
    }

    /// Resigns a federate whose client has gone.
    pub fn drop_client(&mut self, client: ClientId, outgoing: &mut Outgoing) {
        let resign = Call {
            service: Service::ResignFederationExecution,
            arguments: vec![Value::Number(DELETE_AND_RELEASE)],
        };
        // It fails only for a client that is not joined, which leaves nothing to do.
        let _ = self.call(client, &resign, outgoing);
    }

    fn handle_of(&self, client: ClientId) -> Result<u64, Exception> {
        let found: Option<(&u64, &Member)> =
            self.state.members.iter().find(|(_, member)| member.client == client);
        found.map(|(handle, _)| *handle).ok_or_else(not_joined)
    }

    /// Sends whatever has become due. During a save or a restore, all of it waits.
    fn send_due(&mut self, outgoing: &mut Outgoing) {
        self.end_pause_if_answered(outgoing);
        if self.pause.is_some() {
            return;
        }
        let save_is_due: bool = self.advance_time();
        for member in self.state.members.values_mut() {
            outgoing.extend(member.outbox.drain(..).map(|notice| (member.client, notice)));
        }
        if let Some((label, _)) = self.scheduled.take_if(|_| save_is_due) {
            self.begin_save(&label, outgoing);
        }
    }

    fn dispatch(&mut self, from: u64, call: &Call, outgoing: &mut Outgoing) -> Answer {
        use Service::*;
        if self.state.member(from).clock.apply(call)? {
            self.clock_changed(from, call)?;
            return Ok(Value::Nothing);
        }
        let number = |index: usize| call.number(index);
        match call.service {
            ResignFederationExecution => self.resign(from, number(0)?),
            RegisterFederationSynchronizationPoint => self.register_point(from, call, &[]),
            RegisterFederationSynchronizationPointFor => {
                self.register_point(from, call, call.handles(2)?)
            }
            SynchronizationPointAchieved => self.achieve_point(from, call.text(0)?),
            RequestFederationSave | RequestFederationSaveAt => {
                self.request_save(from, call, outgoing)
            }
            RequestFederationRestore => self.request_restore(from, call.text(0)?, outgoing),
            FederateSaveBegun
            | FederateSaveComplete
            | FederateSaveNotComplete
            | FederateRestoreComplete
            | FederateRestoreNotComplete => self.report(from, call.service),

            PublishObjectClass => self.publish_class(from, number(0)?, call.handles(1)?),
            UnpublishObjectClass => self.unpublish_class(from, number(0)?),
            SubscribeObjectClassAttributes => {
                self.subscribe_class(from, number(0)?, call.handles(1)?, number(2)? != 0)
            }
            UnsubscribeObjectClass => self.unsubscribe_class(from, number(0)?),
            PublishInteractionClass => self.publish_interaction(from, number(0)?),
            UnpublishInteractionClass => self.unpublish_interaction(from, number(0)?),
            SubscribeInteractionClass => {
                self.subscribe_interaction(from, number(0)?, number(1)? != 0)
            }
            UnsubscribeInteractionClass => self.unsubscribe_interaction(from, number(0)?),
            ChangeInteractionOrderType | ChangeInteractionTransportationType => {
                self.change_interaction_policy(from, call)
            }

            RegisterObjectInstance => return self.register(from, number(0)?, &[]),
            RegisterObjectInstanceNamed => return self.register(from, number(0)?, call.text(1)?),
            UpdateAttributeValues | UpdateAttributeValuesAt => return self.update(from, call),
            SendInteraction | SendInteractionAt => return self.interact(from, call),
            DeleteObjectInstance | DeleteObjectInstanceAt => return self.delete(from, call),
            Retract => self.retract(from, call.retraction(0)?),
            LocalDeleteObjectInstance => self.delete_locally(from, number(0)?),
            ChangeAttributeOrderType | ChangeAttributeTransportationType => {
                self.change_attribute_policy(from, call)
            }
            RequestObjectAttributeValueUpdate => {
                self.request_object_update(from, number(0)?, call.handles(1)?)
            }
            RequestClassAttributeValueUpdate => {
                self.request_class_update(from, number(0)?, call.handles(1)?)
            }
            GetObjectInstanceHandle => return self.object_handle(from, call.text(0)?),
            GetObjectInstanceName => {
                return Ok(Value::text(&*self.state.member(from).known(number(0)?)?.name));
            }
            GetObjectClass => {
                return Ok(Value::Number(self.state.member(from).known(number(0)?)?.class));
            }
            QueryAttributeOwnership => self.query_owner(from, number(0)?, number(1)?),
            IsAttributeOwnedByFederate => {
                let owner: Option<u64> = self.owner(from, number(0)?, number(1)?)?;
                return Ok(Value::Number((owner == Some(from)).into()));
            }

            EnableAsynchronousDelivery => self.state.member(from).deliver_asynchronously(true),
            DisableAsynchronousDelivery => self.state.member(from).deliver_asynchronously(false),
            QueryLbts => return Ok(self.lbts(from).value()),
            QueryMinNextEventTime => {
                let queued: Time = self.state.member(from).inbox.next_timestamp();
                return Ok(self.lbts(from).min(queued).value());
            }

            service => match Topic::switched_by(service) {
                Some((topic, on)) => return Ok(self.switch_advisory(from, topic, on)),
                None => Err(ExceptionKind::RTIinternalError.because(format!(
                    "{} is not supported: Paceline's embedded RTI has no ownership transfer \
                     and no regions; use another RTI for this federation",
                    service.row().name
                ))),
            },
        }
        .map(|()| Value::Nothing)
    }

    fn resign(&mut self, from: u64, action: u64) -> Result<(), Exception> {
        let objects = self.state.objects.iter().filter(|(_, object)| object.owner == from);
        let owned: Vec<u64> = objects.map(|(handle, _)| *handle).collect();
        match action {
            DELETE_OBJECTS | DELETE_AND_RELEASE => {
                owned.into_iter().for_each(|object| self.delete_at_once(from, object));
            }
            NO_ACTION if !owned.is_empty() => {
                let reason: &str = "delete its objects first, or resign with another action";
                return Err(ExceptionKind::FederateOwnsAttributes.because(reason));
            }
            RELEASE_ATTRIBUTES | NO_ACTION => {}
            _ => return Err(ExceptionKind::InvalidResignAction.because(action.to_string())),
        }
        self.state.members.remove(&from);
        self.leave_points(from);
        self.leave_pause(from);
        self.advise_all();
        Ok(())
    }
}
