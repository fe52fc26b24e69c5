//! Queues messages for one federate, and turns them into callbacks.

use std::rc::Rc;

use paceline_hla::{Callback, Pair, Retraction, Value};

use super::inbox::{Content, Message, Place, Removed};
use super::member::Member;
use crate::clock::Switch;
use crate::fom::Order;
use crate::{Fom, Time};

impl Member {
    /// Queues a message, if the federate has asked for its like.
    pub fn offer(&mut self, fom: &Fom, message: &Rc<Message>) {
        if !self.wants(fom, message) {
            return;
        }
        let constrained: bool = self.clock.constrained == Switch::On;
        let place: Option<Place> = match (message.stamp.filter(|_| constrained), &message.content) {
            (Some((place, _)), Content::Update { object, .. }) => {
                if let Some(known) = self.objects.get_mut(object) {
                    known.last_update = known.last_update.max(Some(place.time));
                }
                Some(place)
            }
            (Some((place, _)), _) => Some(place),
            // If a removal overtook the object's updates, timing would decide which are seen.
            (None, Content::Removal { object }) => self.objects[object]
                .last_update
                .filter(|time| self.inbox.first().is_some_and(|first| first <= *time))
                .map(|time| Place { time, sender: u64::MAX, sequence: *object }),
            (None, _) => None,
        };
        match place {
            Some(place) => drop(self.inbox.ordered.insert(place, message.clone())),
            None => self.inbox.unordered.push_back(message.clone()),
        }
    }

    /// Takes a message back: silently if it is still queued, and otherwise by a later callback.
    pub fn withdraw(&mut self, place: Place, handle: Retraction) {
        self.inbox.ordered.remove(&place);
        self.inbox.unordered.retain(|message| message.stamp != Some((place, handle)));
        if let Some(removed) = self.inbox.delivered.remove(&place) {
            self.objects.extend(removed);
            self.inbox.retracted.push((place.time, handle));
        }
    }

    pub fn deliver_unordered(&mut self, fom: &Fom) {
        while let Some(message) = self.inbox.unordered.pop_front() {
            self.deliver(fom, &message, None);
        }
    }

    /// Delivers every retraction, and returns the earliest timestamp among them, or infinity.
    pub fn deliver_retractions(&mut self) -> Time {
        let mut earliest = Time::INFINITY;
        for (time, handle) in std::mem::take(&mut self.inbox.retracted) {
            self.tell(Callback::RequestRetraction, [Value::Retraction(handle)]);
            earliest = earliest.min(time);
        }
        earliest
    }

    /// Delivers the first message in timestamp order.
    pub fn deliver_first(&mut self, fom: &Fom) {
        if let Some((_, message)) = self.inbox.ordered.pop_first() {
            self.deliver(fom, &message, message.stamp);
        }
        self.drop_unwanted(fom);
    }

    /// Makes sure that the first message in timestamp order is one that would be delivered.
    pub fn drop_unwanted(&mut self, fom: &Fom) {
        while self.inbox.ordered.values().next().is_some_and(|first| !self.wants(fom, first)) {
            self.inbox.ordered.pop_first();
        }
    }

    fn wants(&self, fom: &Fom, message: &Message) -> bool {
        match &message.content {
            Content::Update { object, pairs } => self
                .subscription_to(*object)
                .is_some_and(|it| pairs.iter().any(|pair| it.attributes.contains(&pair.handle))),
            Content::Interaction { class, .. } => self.nearest_interaction(fom, *class).is_some(),
            Content::Removal { object } => self.objects.contains_key(object),
        }
    }

    fn deliver(&mut self, fom: &Fom, message: &Message, stamp: Option<(Place, Retraction)>) {
        if !self.wants(fom, message) {
            return;
        }
        let order: Order = if stamp.is_some() { Order::Timestamp } else { Order::Receive };
        let values = |pairs: &[Pair], wanted: &dyn Fn(u64) -> bool| -> Value {
            let mut pairs: Vec<Pair> =
                pairs.iter().filter(|it| wanted(it.handle)).cloned().collect();
            pairs.iter_mut().for_each(|pair| pair.delivery.order = Some(order as u64));
            Value::Pairs(pairs)
        };
        let mut removed: Removed = None;
        let (plain, timed, mut arguments): (Callback, Callback, Vec<Value>) = match &message.content
        {
            Content::Update { object, pairs } => {
                let Some(subscription) = self.subscription_to(*object) else { return };
                let values: Value = values(pairs, &|it| subscription.attributes.contains(&it));
                let arguments: Vec<Value> = vec![Value::Number(*object), values];
                (Callback::ReflectAttributeValues, Callback::ReflectAttributeValuesAt, arguments)
            }
            Content::Interaction { class, pairs } => {
                let Some(class) = self.nearest_interaction(fom, *class) else { return };
                let width: u64 = fom.interactions.class(class).map_or(0, |class| class.width());
                let arguments: Vec<Value> =
                    vec![Value::Number(class), values(pairs, &|it| it <= width)];
                (Callback::ReceiveInteraction, Callback::ReceiveInteractionAt, arguments)
            }
            Content::Removal { object } => {
                removed = self.forget(*object).map(|known| (*object, known));
                let arguments: Vec<Value> = vec![Value::Number(*object)];
                (Callback::RemoveObjectInstance, Callback::RemoveObjectInstanceAt, arguments)
            }
        };
        let tag = Value::Text(message.tag.clone());
        match stamp {
            Some((place, handle)) => {
                arguments.extend([place.time.value(), tag, Value::Retraction(handle)]);
                self.inbox.delivered.insert(place, removed);
                self.tell(timed, arguments);
            }
            None => {
                arguments.push(tag);
                self.tell(plain, arguments);
            }
        }
    }
}
