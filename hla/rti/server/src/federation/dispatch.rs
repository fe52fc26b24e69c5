//! One federation execution: its members, and which module serves which service.

mod advance;
mod advisories;
mod declarations;
mod inbox;
mod member;
mod messages;
mod objects;
mod saves;
mod synchronization;

use std::collections::{BTreeMap, VecDeque};

use paceline_hla::{Exception, ExceptionKind, Service, Value};

use self::advisories::Topic;
use self::member::Member;
use self::objects::Object;
use self::saves::{Pause, Save};
use self::synchronization::Point;
use crate::executions::Mail;
use crate::protocol::{Answer, Call, Notice, not_joined};
use crate::{ClientId, Fom, Time};

const RELEASE_ATTRIBUTES: u64 = 1;
const DELETE_OBJECTS: u64 = 2;
const DELETE_AND_RELEASE: u64 = 3;
const NO_ACTION: u64 = 4;

/// All that a save keeps.
#[derive(Clone, Debug, Default)]
struct State {
    members: BTreeMap<u64, Member>,
    objects: BTreeMap<u64, Object>,
    object_names: BTreeMap<Vec<u8>, u64>,
    points: BTreeMap<Vec<u8>, Point>,
}

impl State {
    /// A federate whose handle came from `members` during this call.
    fn member(&mut self, handle: u64) -> &mut Member {
        self.members.get_mut(&handle).expect("the federate is joined")
    }

    fn others(&mut self, handle: u64) -> impl Iterator<Item = &mut Member> {
        self.members.iter_mut().filter(move |(other, _)| **other != handle).map(|(_, it)| it)
    }
}

#[derive(Debug)]
pub(crate) struct Federation {
    fom: Fom,
    state: State,
    /// The save or restore that is under way.
    pause: Option<Pause>,
    /// The label and the time of a save that has been asked for.
    scheduled: Option<(Vec<u8>, Time)>,
    /// Oldest first.
    saves: VecDeque<Save>,
    // A restore does not wind these back, so that no number is used twice.
    last_federate: u64,
    last_object: u64,
    last_message: u64,
}

impl Federation {
    pub fn new(fom: Fom) -> Self {
        Self {
            fom,
            state: State::default(),
            pause: None,
            scheduled: None,
            saves: VecDeque::new(),
            last_federate: 0,
            last_object: 0,
            last_message: 0,
        }
    }

    pub fn has_members(&self) -> bool {
        !self.state.members.is_empty()
    }

    pub fn join(
        &mut self,
        client: ClientId,
        name: &[u8],
        mail: &mut Mail,
    ) -> Result<u64, Exception> {
        self.check_not_paused()?;
        self.last_federate += 1;
        self.state.members.insert(self.last_federate, Member::new(client, name));
        mail.push((client, Notice::Fom(Box::new(self.fom.clone()))));
        self.announce_open_points(self.last_federate);
        self.settle(mail);
        Ok(self.last_federate)
    }

    pub fn call(&mut self, client: ClientId, call: &Call, mail: &mut Mail) -> Answer {
        let result: Value = self.dispatch(self.handle_of(client)?, call, mail)?;
        self.settle(mail);
        Ok(result)
    }

    /// Resigns a federate whose client has gone.
    pub fn lose(&mut self, client: ClientId, mail: &mut Mail) {
        let resign = Call {
            service: Service::ResignFederationExecution,
            arguments: vec![Value::Number(DELETE_AND_RELEASE)],
        };
        // It fails only for a client that is not joined, which leaves nothing to do.
        let _ = self.call(client, &resign, mail);
    }

    fn handle_of(&self, client: ClientId) -> Result<u64, Exception> {
        let found: Option<(&u64, &Member)> =
            self.state.members.iter().find(|(_, member)| member.client == client);
        found.map(|(handle, _)| *handle).ok_or_else(not_joined)
    }

    /// Sends whatever has become due. During a save or a restore, all of it waits.
    fn settle(&mut self, mail: &mut Mail) {
        self.end_pause_if_answered(mail);
        if self.pause.is_some() {
            return;
        }
        let save_is_due: bool = self.advance_time();
        for member in self.state.members.values_mut() {
            mail.extend(member.outbox.drain(..).map(|notice| (member.client, notice)));
        }
        if let Some((label, _)) = self.scheduled.take_if(|_| save_is_due) {
            self.begin_save(&label, mail);
        }
    }

    fn dispatch(&mut self, from: u64, call: &Call, mail: &mut Mail) -> Answer {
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
            RequestFederationSave | RequestFederationSaveAt => self.request_save(from, call, mail),
            RequestFederationRestore => self.request_restore(from, call.text(0)?, mail),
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
