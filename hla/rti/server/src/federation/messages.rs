//! Sending updates, interactions and deletions, and retracting them.

use std::rc::Rc;

use paceline_hla::{Bytes, Delivery, Exception, ExceptionKind, Pair, Retraction, Value};

use super::inbox::{Content, Message, Place};
use super::instance::Object;
use super::member::{Member, Sent};
use super::state::Federation;
use crate::Time;
use crate::clock::Switch;
use crate::fom::{Order, PRIVILEGE_TO_DELETE, Policy};
use crate::protocol::{Answer, Call, quoted};
use crate::time::Bound;

/// What all the messages of one call share.
struct Envelope {
    sender: u64,
    tag: Bytes,
    /// There is one if the call has a timestamp that its sender's promise covers.
    stamp: Option<(Place, Retraction)>,
    result: Value,
}

impl Federation {
    pub(super) fn update(&mut self, from: u64, call: &Call) -> Answer {
        let object: u64 = call.number(0)?;
        self.state.member(from).known(object)?;
        let mut ordered: Vec<Pair> = Vec::new();
        let mut unordered: Vec<Pair> = Vec::new();
        for pair in call.pairs(1)? {
            let policy: Policy = self.owned_policy(from, object, pair.handle)?;
            let is_ordered: bool = self.is_ordered(from, call, policy)?;
            if is_ordered { &mut ordered } else { &mut unordered }.push(sent_by(policy, pair));
        }
        let envelope: Envelope = self.envelope(from, call, !ordered.is_empty())?;
        for (pairs, is_ordered) in [(unordered, false), (ordered, true)] {
            if !pairs.is_empty() {
                self.send(&envelope, is_ordered, Content::Update { object, pairs });
            }
        }
        Ok(self.record(envelope, None))
    }

    pub(super) fn interact(&mut self, from: u64, call: &Call) -> Answer {
        let class: u64 = call.number(0)?;
        let policy: Policy = *self.published_interaction(from, class)?;
        let checked = |pair: &Pair| {
            self.fom.interactions.field(class, pair.handle).map(|_| sent_by(policy, pair))
        };
        let pairs: Vec<Pair> = call.pairs(1)?.iter().map(checked).collect::<Result<_, _>>()?;
        let is_ordered: bool = self.is_ordered(from, call, policy)?;
        let envelope: Envelope = self.envelope(from, call, is_ordered)?;
        self.send(&envelope, is_ordered, Content::Interaction { class, pairs });
        Ok(self.record(envelope, None))
    }

    pub(super) fn delete(&mut self, from: u64, call: &Call) -> Answer {
        let object: u64 = call.number(0)?;
        self.state.member(from).known(object)?;
        let policy: Policy =
            self.owned_policy(from, object, PRIVILEGE_TO_DELETE).map_err(|_| {
                ExceptionKind::DeletePrivilegeNotHeld.because("another federate registered it")
            })?;
        let is_ordered: bool = self.is_ordered(from, call, policy)?;
        let envelope: Envelope = self.envelope(from, call, is_ordered)?;
        self.send(&envelope, is_ordered, Content::Removal { object });
        let deleted: Option<Object> = self.remove_object(object).filter(|_| is_ordered);
        Ok(self.record(envelope, deleted.map(|deleted| (object, deleted))))
    }

    /// Deletes an object of a federate that resigns.
    pub(super) fn delete_at_once(&mut self, from: u64, object: u64) {
        let envelope =
            Envelope { sender: from, tag: Bytes::new(), stamp: None, result: Value::Nothing };
        self.send(&envelope, false, Content::Removal { object });
        self.remove_object(object);
    }

    pub(super) fn retract(&mut self, from: u64, handle: Retraction) -> Result<(), Exception> {
        let invalid = |reason: String| ExceptionKind::InvalidRetractionHandle.because(reason);
        let member: &Member = &self.state.members[&from];
        let floor: Time = member.clock.floor().time;
        let serial: Option<u32> = handle.serial.try_into().ok().filter(|_| handle.sender == from);
        let found: Option<&(Time, Sent)> = serial.and_then(|serial| member.sent.get(serial));
        let Some((_, sent)) = found.filter(|(timestamp, _)| *timestamp >= floor).cloned() else {
            return Err(invalid(format!(
                "a regulating federate can retract each of its own messages once, while the \
                 timestamp is at or after its time plus lookahead, which is now {floor}"
            )));
        };
        if let Some((_, object)) = &sent.deleted
            && self.state.object_names.contains_key(&object.name)
        {
            return Err(invalid(format!("another object is now named {}", quoted(&object.name))));
        }
        self.state.member(from).sent.remove(handle.serial as u32);
        self.state.others(from).for_each(|other| other.withdraw(sent.place, handle));
        if let Some((handle, object)) = sent.deleted {
            self.insert_object(handle, object);
        }
        Ok(())
    }

    fn is_ordered(&self, from: u64, call: &Call, policy: Policy) -> Result<bool, Exception> {
        Ok(policy.order == Order::Timestamp
            && self.state.members[&from].clock.regulating == Switch::On
            && call.timestamp()?.is_some())
    }

    /// Checks the call's timestamp, which matters only if something goes in timestamp order.
    fn envelope(
        &mut self,
        from: u64,
        call: &Call,
        is_ordered: bool,
    ) -> Result<Envelope, Exception> {
        let tag = Bytes::from(call.text(call.service.row().params.len() - 1)?);
        let Some(time) = call.timestamp()? else {
            return Ok(Envelope { sender: from, tag, stamp: None, result: Value::Nothing });
        };
        let member: &mut Member = self.state.member(from);
        let floor: Bound = member.clock.floor();
        let covered: bool = member.clock.regulating == Switch::On && floor.admits(time);
        if is_ordered && !covered {
            return Err(ExceptionKind::InvalidFederationTime.because(format!(
                "the timestamp is {time}, but by its time and lookahead this federate must send {floor}"
            )));
        }
        let handle: Retraction =
            Retraction { serial: member.sent.next_serial().into(), sender: from };
        self.last_message += 1;
        let place = Place { time, sender: from, sequence: self.last_message };
        let stamp: Option<(Place, Retraction)> = covered.then_some((place, handle));
        Ok(Envelope { sender: from, tag, stamp, result: Value::Retraction(handle) })
    }

    fn send(&mut self, envelope: &Envelope, is_ordered: bool, content: Content) {
        let stamp: Option<(Place, Retraction)> = envelope.stamp.filter(|_| is_ordered);
        let message = Rc::new(Message { content, tag: envelope.tag.clone(), stamp });
        self.state.others(envelope.sender).for_each(|other| other.offer(&self.fom, &message));
    }

    /// Notes how to retract the call, and gives its result.
    fn record(&mut self, envelope: Envelope, deleted: Option<(u64, Object)>) -> Value {
        if let Some((place, handle)) = envelope.stamp {
            let sender: &mut Member = self.state.member(envelope.sender);
            sender.sent.insert(handle.serial as u32, place.time, Sent { place, deleted });
        }
        envelope.result
    }
}

fn sent_by(policy: Policy, pair: &Pair) -> Pair {
    let transport: Option<u64> = Some(policy.transport as u64);
    Pair { delivery: Delivery { transport, order: None }, ..pair.clone() }
}
