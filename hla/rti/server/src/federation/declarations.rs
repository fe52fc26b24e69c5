//! Publishing and subscribing. A new set of attributes replaces the old, and an empty one ends it.

use std::collections::{BTreeMap, BTreeSet};

use paceline_hla::{Exception, ExceptionKind, Service};

use super::member::Subscription;
use super::state::Federation;
use crate::fom::{Order, Policy, Transport};
use crate::protocol::Call;

impl Federation {
    pub(super) fn publish_class(
        &mut self,
        from: u64,
        class: u64,
        attributes: &[u64],
    ) -> Result<(), Exception> {
        self.fom.objects.check_fields(class, attributes)?;
        let published: &mut BTreeMap<u64, BTreeSet<u64>> =
            &mut self.state.member(from).published_classes;
        match attributes {
            [] => published.remove(&class),
            _ => published.insert(class, attributes.iter().copied().collect()),
        };
        self.classes_changed();
        Ok(())
    }

    pub(super) fn unpublish_class(&mut self, from: u64, class: u64) -> Result<(), Exception> {
        self.check_published(from, class)?;
        self.publish_class(from, class, &[])
    }

    pub(super) fn subscribe_class(
        &mut self,
        from: u64,
        class: u64,
        attributes: &[u64],
        active: bool,
    ) -> Result<(), Exception> {
        self.fom.objects.check_fields(class, attributes)?;
        let subscribed: &mut BTreeMap<u64, Subscription> =
            &mut self.state.member(from).subscribed_classes;
        match attributes {
            [] => subscribed.remove(&class),
            _ => subscribed.insert(
                class,
                Subscription { attributes: attributes.iter().copied().collect(), active },
            ),
        };
        self.classes_changed();
        Ok(())
    }

    pub(super) fn unsubscribe_class(&mut self, from: u64, class: u64) -> Result<(), Exception> {
        let name: &str = &self.fom.objects.class(class)?.name;
        if !self.state.members[&from].subscribed_classes.contains_key(&class) {
            let reason = format!("this federate does not subscribe to {name}");
            return Err(ExceptionKind::ObjectClassNotSubscribed.because(reason));
        }
        self.subscribe_class(from, class, &[], false)
    }

    pub(super) fn publish_interaction(&mut self, from: u64, class: u64) -> Result<(), Exception> {
        let policy: Policy = self.fom.interactions.class(class)?.policy;
        self.state.member(from).published_interactions.entry(class).or_insert(policy);
        self.advise_classes();
        Ok(())
    }

    pub(super) fn unpublish_interaction(&mut self, from: u64, class: u64) -> Result<(), Exception> {
        self.published_interaction(from, class)?;
        self.state.member(from).published_interactions.remove(&class);
        self.advise_classes();
        Ok(())
    }

    pub(super) fn subscribe_interaction(
        &mut self,
        from: u64,
        class: u64,
        active: bool,
    ) -> Result<(), Exception> {
        self.fom.interactions.class(class)?;
        self.state.member(from).subscribed_interactions.insert(class, active);
        self.advise_classes();
        Ok(())
    }

    pub(super) fn unsubscribe_interaction(
        &mut self,
        from: u64,
        class: u64,
    ) -> Result<(), Exception> {
        let name: &str = &self.fom.interactions.class(class)?.name;
        if self.state.member(from).subscribed_interactions.remove(&class).is_none() {
            let reason = format!("this federate does not subscribe to {name}");
            return Err(ExceptionKind::InteractionClassNotSubscribed.because(reason));
        }
        self.advise_classes();
        Ok(())
    }

    pub(super) fn change_interaction_policy(
        &mut self,
        from: u64,
        call: &Call,
    ) -> Result<(), Exception> {
        let policy: &mut Policy = self.published_interaction(from, call.number(0)?)?;
        *policy = changed(*policy, call)?;
        Ok(())
    }

    pub(super) fn check_published(&self, from: u64, class: u64) -> Result<(), Exception> {
        let name: &str = &self.fom.objects.class(class)?.name;
        if !self.state.members[&from].published_classes.contains_key(&class) {
            let reason = format!("this federate does not publish {name}");
            return Err(ExceptionKind::ObjectClassNotPublished.because(reason));
        }
        Ok(())
    }

    pub(super) fn published_interaction(
        &mut self,
        from: u64,
        class: u64,
    ) -> Result<&mut Policy, Exception> {
        let name: &str = &self.fom.interactions.class(class)?.name;
        self.state.member(from).published_interactions.get_mut(&class).ok_or_else(|| {
            let reason = format!("this federate does not publish {name}");
            ExceptionKind::InteractionClassNotPublished.because(reason)
        })
    }

    fn classes_changed(&mut self) {
        self.advise_classes();
        let objects: Vec<u64> = self.state.objects.keys().copied().collect();
        objects.into_iter().for_each(|object| self.offer_discovery(object));
    }
}

/// A policy after one of the four services that change it, whose last argument is the new handle.
pub(super) fn changed(policy: Policy, call: &Call) -> Result<Policy, Exception> {
    let handle: u64 = call.number(call.service.row().params.len() - 1)?;
    Ok(match call.service {
        Service::ChangeAttributeOrderType | Service::ChangeInteractionOrderType => {
            Policy { order: Order::of(handle)?, ..policy }
        }
        _ => Policy { transport: Transport::of(handle)?, ..policy },
    })
}
