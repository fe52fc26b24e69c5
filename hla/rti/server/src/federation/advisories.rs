//! Tells publishers what somebody wants, and subscribers what somebody provides.
//!
//! Each advisory is worked out afresh and compared with what the federate was last told.

use std::collections::BTreeSet;

use paceline_hla::Value;

use super::advice::Topic;
use super::instance::Object;
use super::member::Member;
use super::state::Federation;

impl Federation {
    pub(super) fn switch_advisory(&mut self, from: u64, topic: Topic, on: bool) -> Value {
        let switches: &mut BTreeSet<Topic> = &mut self.state.member(from).advice.switches;
        if on {
            switches.insert(topic)
        } else {
            switches.remove(&topic)
        };
        self.advise_all();
        Value::Nothing
    }

    pub(super) fn advise_all(&mut self) {
        self.advise_classes();
        let objects: Vec<u64> = self.state.objects.keys().copied().collect();
        objects.into_iter().for_each(|object| self.advise_object(object));
    }

    pub(super) fn advise_classes(&mut self) {
        for federate in self.listening(Topic::Classes) {
            let is_wanted = |(class, published): (&u64, &BTreeSet<u64>)| -> (u64, bool) {
                let mut subscriptions =
                    self.peers(federate).filter_map(|peer| peer.nearest_class(&self.fom, *class));
                let wanted: bool =
                    subscriptions.any(|(_, it)| it.active && !it.attributes.is_disjoint(published));
                (*class, wanted)
            };
            let published = self.state.members[&federate].published_classes.iter();
            let wanted: Vec<(u64, bool)> = published.map(is_wanted).collect();
            self.state.member(federate).advise_classes(Topic::Classes, &wanted);
        }
        for federate in self.listening(Topic::Interactions) {
            let is_wanted = |class: &u64| -> (u64, bool) {
                let wanted: bool = self.fom.interactions.lineage(*class).any(|(class, _)| {
                    self.peers(federate)
                        .any(|it| it.subscribed_interactions.get(&class) == Some(&true))
                });
                (*class, wanted)
            };
            let published = self.state.members[&federate].published_interactions.keys();
            let wanted: Vec<(u64, bool)> = published.map(is_wanted).collect();
            self.state.member(federate).advise_classes(Topic::Interactions, &wanted);
        }
    }

    pub(super) fn advise_object(&mut self, object: u64) {
        let owner: u64 = self.state.objects[&object].owner;
        if self.listening(Topic::Updates).contains(&owner) {
            let subscriptions = self.peers(owner).filter_map(|peer| peer.subscription_to(object));
            let wanted = subscriptions.filter(|it| it.active).flat_map(|it| &it.attributes);
            let on: BTreeSet<u64> = self.provided(object, wanted);
            self.state.member(owner).advise_attributes(Topic::Updates, object, on);
        }
        for federate in self.listening(Topic::Scope) {
            let member: &Member = &self.state.members[&federate];
            if federate != owner && member.objects.contains_key(&object) {
                let wanted =
                    member.subscription_to(object).into_iter().flat_map(|it| &it.attributes);
                let on: BTreeSet<u64> = self.provided(object, wanted);
                self.state.member(federate).advise_attributes(Topic::Scope, object, on);
            }
        }
    }

    /// Those of an object's attributes that have an owner.
    fn provided<'a>(
        &self,
        object: u64,
        attributes: impl Iterator<Item = &'a u64>,
    ) -> BTreeSet<u64> {
        let object: &Object = &self.state.objects[&object];
        let owner: Option<&Member> = self.state.members.get(&object.owner);
        attributes
            .copied()
            .filter(|it| owner.is_some_and(|owner| owner.owns(object.class, *it)))
            .collect()
    }

    fn listening(&self, topic: Topic) -> Vec<u64> {
        let members = self.state.members.iter();
        members.filter(|(_, it)| it.advice.switches.contains(&topic)).map(|it| *it.0).collect()
    }

    fn peers(&self, federate: u64) -> impl Iterator<Item = &Member> {
        self.state.members.iter().filter(move |(other, _)| **other != federate).map(|it| it.1)
    }
}

impl Member {
    /// `published` has each class that the federate publishes, and whether anyone wants it.
    fn advise_classes(&mut self, topic: Topic, published: &[(u64, bool)]) {
        let on: BTreeSet<u64> = published.iter().filter(|it| it.1).map(|it| it.0).collect();
        let before: BTreeSet<u64> = self.advice.classes.insert(topic, on).unwrap_or_default();
        let (start, stop) = topic.callbacks();
        for (class, wanted) in published {
            if *wanted != before.contains(class) {
                self.tell(if *wanted { start } else { stop }, [Value::Number(*class)]);
            }
        }
    }

    fn advise_attributes(&mut self, topic: Topic, object: u64, on: BTreeSet<u64>) {
        let before: BTreeSet<u64> =
            self.advice.attributes.insert((topic, object), on.clone()).unwrap_or_default();
        let (start, stop) = topic.callbacks();
        for (callback, changed) in [(start, &on - &before), (stop, &before - &on)] {
            if !changed.is_empty() {
                self.tell(
                    callback,
                    [Value::Number(object), Value::Handles(Vec::from_iter(changed))],
                );
            }
        }
    }
}
