//! Object instances: who owns them, who knows them, and requests about them.
//!
//! Ownership never moves. An object's owner is the federate that registered it, for as long as
//! that is joined, and it owns the attributes that it publishes.

use std::collections::BTreeMap;

use paceline_hla::{Callback, Exception, ExceptionKind, Value};

use super::declarations::changed;
use super::instance::{Known, Object};
use super::member::Member;
use super::state::Federation;
use crate::fom::Policy;
use crate::protocol::{Answer, Call, quoted};

impl Federation {
    /// An empty name asks for a made-up one.
    pub(super) fn register(&mut self, from: u64, class: u64, name: &[u8]) -> Answer {
        self.check_published(from, class)?;
        if self.state.object_names.contains_key(name) {
            let reason = format!("an object is named {} already", quoted(name));
            return Err(ExceptionKind::ObjectAlreadyRegistered.because(reason));
        }
        let mut name: Vec<u8> = name.to_vec();
        self.last_object += 1;
        if name.is_empty() {
            name = format!("HLAobject{}", self.last_object).into_bytes();
            while self.state.object_names.contains_key(&name) {
                name.push(b'_');
            }
        }
        let object = Object { class, name, owner: from, policies: BTreeMap::new() };
        self.insert_object(self.last_object, object);
        Ok(Value::Number(self.last_object))
    }

    pub(super) fn insert_object(&mut self, handle: u64, object: Object) {
        let known = Known { class: object.class, name: object.name.clone(), last_update: None };
        self.state.member(object.owner).objects.insert(handle, known);
        self.state.object_names.insert(object.name.clone(), handle);
        self.state.objects.insert(handle, object);
        self.offer_discovery(handle);
    }

    pub(super) fn remove_object(&mut self, handle: u64) -> Option<Object> {
        let object: Object = self.state.objects.remove(&handle)?;
        self.state.object_names.remove(&object.name);
        self.state.member(object.owner).forget(handle);
        Some(object)
    }

    /// Lets every federate discover an object if it subscribes to something that the owner publishes.
    pub(super) fn offer_discovery(&mut self, handle: u64) {
        let Some(object) = self.state.objects.get(&handle) else { return };
        let Some(owner) = self.state.members.get(&object.owner) else { return };
        let discovery = |(federate, member): (&u64, &Member)| -> Option<(u64, u64)> {
            let (class, subscription) = member.nearest_class(&self.fom, object.class)?;
            let mut attributes = subscription.attributes.iter();
            (!member.objects.contains_key(&handle)
                && attributes.any(|attribute| owner.owns(object.class, *attribute)))
            .then_some((*federate, class))
        };
        let discoveries: Vec<(u64, u64)> =
            self.state.members.iter().filter_map(discovery).collect();
        for (federate, class) in discoveries {
            let name: Vec<u8> = self.state.objects[&handle].name.clone();
            let member: &mut Member = self.state.member(federate);
            let arguments: [Value; 3] =
                [Value::Number(handle), Value::Number(class), Value::text(&*name)];
            member.tell(Callback::DiscoverObjectInstance, arguments);
            member.objects.insert(handle, Known { class, name, last_update: None });
        }
        self.advise_object(handle);
    }

    pub(super) fn delete_locally(&mut self, from: u64, handle: u64) -> Result<(), Exception> {
        if self.state.objects.get(&handle).is_some_and(|object| object.owner == from) {
            let reason: &str = "this federate registered it; use deleteObjectInstance";
            return Err(ExceptionKind::FederateOwnsAttributes.because(reason));
        } else if !self.was_deleted(handle) {
            self.state.member(from).known(handle)?;
        }
        self.state.member(from).forget(handle);
        self.offer_discovery(handle);
        Ok(())
    }

    pub(super) fn object_handle(&mut self, from: u64, name: &[u8]) -> Answer {
        let known: &BTreeMap<u64, Known> = &self.state.members[&from].objects;
        let live: Option<&u64> = self.state.object_names.get(name);
        let deleted = || known.iter().find(|(_, it)| it.name == name).map(|(handle, _)| handle);
        match live.filter(|handle| known.contains_key(handle)).or_else(deleted) {
            Some(handle) => Ok(Value::Number(*handle)),
            None => Err(ExceptionKind::ObjectNotKnown
                .because(format!("this federate knows no object named {}", quoted(name)))),
        }
    }

    pub(super) fn request_object_update(
        &mut self,
        from: u64,
        object: u64,
        attributes: &[u64],
    ) -> Result<(), Exception> {
        if !self.was_deleted(object) {
            self.fom
                .objects
                .check_fields(self.state.member(from).known(object)?.class, attributes)?;
            self.ask_owner(from, object, attributes);
        }
        Ok(())
    }

    pub(super) fn request_class_update(
        &mut self,
        from: u64,
        class: u64,
        attributes: &[u64],
    ) -> Result<(), Exception> {
        self.fom.objects.check_fields(class, attributes)?;
        let is_instance = |(_, object): &(&u64, &Object)| {
            self.fom.objects.lineage(object.class).any(|(ancestor, _)| ancestor == class)
        };
        let objects: Vec<u64> =
            self.state.objects.iter().filter(is_instance).map(|it| *it.0).collect();
        objects.into_iter().for_each(|object| self.ask_owner(from, object, attributes));
        Ok(())
    }

    pub(super) fn change_attribute_policy(
        &mut self,
        from: u64,
        call: &Call,
    ) -> Result<(), Exception> {
        let object: u64 = call.number(0)?;
        self.state.member(from).known(object)?;
        let policy = |attribute: &u64| -> Result<(u64, Policy), Exception> {
            Ok((*attribute, changed(self.owned_policy(from, object, *attribute)?, call)?))
        };
        let policies: Vec<(u64, Policy)> =
            call.handles(1)?.iter().map(policy).collect::<Result<_, _>>()?;
        if let Some(object) = self.state.objects.get_mut(&object) {
            object.policies.extend(policies);
        }
        Ok(())
    }

    pub(super) fn query_owner(
        &mut self,
        from: u64,
        object: u64,
        attribute: u64,
    ) -> Result<(), Exception> {
        let owner: Option<u64> = self.owner(from, object, attribute)?;
        let callback: Callback = match owner {
            Some(_) => Callback::InformAttributeOwnership,
            None => Callback::AttributeIsNotOwned,
        };
        let arguments = [object, attribute].into_iter().chain(owner).map(Value::Number);
        self.state.member(from).tell(callback, arguments.collect::<Vec<Value>>());
        Ok(())
    }

    /// Who owns an attribute that this federate knows of.
    pub(super) fn owner(
        &self,
        from: u64,
        object: u64,
        attribute: u64,
    ) -> Result<Option<u64>, Exception> {
        self.fom.objects.field(self.state.members[&from].known(object)?.class, attribute)?;
        let Some(Object { owner, class, .. }) = self.state.objects.get(&object) else {
            return Ok(None);
        };
        Ok(self.state.members.get(owner).filter(|it| it.owns(*class, attribute)).map(|_| *owner))
    }

    /// How an attribute is sent, if this federate may send it.
    pub(super) fn owned_policy(
        &self,
        from: u64,
        object: u64,
        attribute: u64,
    ) -> Result<Policy, Exception> {
        if self.owner(from, object, attribute)? != Some(from) {
            return Err(ExceptionKind::AttributeNotOwned.because(format!(
                "to own attribute {attribute}, a federate must register the object and publish it"
            )));
        }
        let Object { class, policies, .. } = &self.state.objects[&object];
        let declared: Policy = self.fom.objects.field(*class, attribute)?.policy;
        Ok(policies.get(&attribute).copied().unwrap_or(declared))
    }

    /// A federate may name such an object in good faith, if the removal still waits for its tick.
    fn was_deleted(&self, handle: u64) -> bool {
        (1..=self.last_object).contains(&handle) && !self.state.objects.contains_key(&handle)
    }

    fn ask_owner(&mut self, from: u64, handle: u64, attributes: &[u64]) {
        let Some(object) = self.state.objects.get(&handle).filter(|it| it.owner != from) else {
            return;
        };
        let Some(owner) = self.state.members.get_mut(&object.owner) else { return };
        let owned: Vec<u64> =
            attributes.iter().copied().filter(|it| owner.owns(object.class, *it)).collect();
        if !owned.is_empty() {
            let arguments: [Value; 2] = [Value::Number(handle), Value::Handles(owned)];
            owner.tell(Callback::ProvideAttributeValueUpdate, arguments);
        }
    }
}
