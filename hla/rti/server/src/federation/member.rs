//! All that the server knows of one joined federate.

use std::collections::{BTreeMap, BTreeSet};

use paceline_hla::{Callback, Exception, ExceptionKind, Value};

use super::advice::Advice;
use super::inbox::{Inbox, Place};
use super::instance::{Known, Object};
use crate::fom::{Fom, PRIVILEGE_TO_DELETE, Policy};
use crate::protocol::Notice;
use crate::sent_log::SentLog;
use crate::time::Bound;
use crate::{ClientId, Clock};

#[derive(Clone, Debug)]
pub(super) struct Subscription {
    pub attributes: BTreeSet<u64>,
    /// A passive subscription receives, but does not make publishers start.
    pub active: bool,
}

/// What it takes to retract a message.
#[derive(Clone, Debug)]
pub(super) struct Sent {
    pub place: Place,
    pub deleted: Option<(u64, Object)>,
}

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub client: ClientId,
    pub name: Vec<u8>,
    pub clock: Clock,
    /// The bound that it has been promised on the timestamps still to come.
    pub horizon: Bound,
    pub asynchronous: bool,
    pub published_classes: BTreeMap<u64, BTreeSet<u64>>,
    pub subscribed_classes: BTreeMap<u64, Subscription>,
    pub published_interactions: BTreeMap<u64, Policy>,
    /// Whether each subscription is active.
    pub subscribed_interactions: BTreeMap<u64, bool>,
    /// The objects that it has registered or discovered.
    pub objects: BTreeMap<u64, Known>,
    pub advice: Advice,
    pub sent: SentLog<Sent>,
    /// Messages that are not due yet.
    pub inbox: Inbox,
    /// Callbacks that are due.
    pub outbox: Vec<Notice>,
}

impl Member {
    pub fn new(client: ClientId, name: &[u8]) -> Self {
        Self {
            client,
            name: name.to_vec(),
            clock: Clock::default(),
            horizon: Bound::default(),
            asynchronous: false,
            published_classes: BTreeMap::new(),
            subscribed_classes: BTreeMap::new(),
            published_interactions: BTreeMap::new(),
            subscribed_interactions: BTreeMap::new(),
            objects: BTreeMap::new(),
            advice: Advice::default(),
            sent: SentLog::starting_after(0),
            inbox: Inbox::default(),
            outbox: Vec::new(),
        }
    }

    pub fn tell(&mut self, callback: Callback, arguments: impl Into<Vec<Value>>) {
        self.outbox.push(Notice::Callback(callback, arguments.into()));
    }

    pub fn known(&self, object: u64) -> Result<&Known, Exception> {
        self.objects.get(&object).ok_or_else(|| {
            let reason = format!("this federate knows no object with the handle {object}");
            ExceptionKind::ObjectNotKnown.because(reason)
        })
    }

    pub fn forget(&mut self, object: u64) -> Option<Known> {
        self.advice.forget_object(object);
        self.objects.remove(&object)
    }

    /// Whether it owns this attribute of the objects that it registered in this class.
    pub fn owns(&self, class: u64, attribute: u64) -> bool {
        attribute == PRIVILEGE_TO_DELETE
            || self.published_classes.get(&class).is_some_and(|all| all.contains(&attribute))
    }

    /// Its subscription to this object class, or else to the nearest ancestor.
    pub fn nearest_class(&self, fom: &Fom, class: u64) -> Option<(u64, &Subscription)> {
        let subscription = |(class, _)| Some((class, self.subscribed_classes.get(&class)?));
        fom.objects.lineage(class).find_map(subscription)
    }

    /// The class that it receives this interaction as.
    pub fn nearest_interaction(&self, fom: &Fom, class: u64) -> Option<u64> {
        let mut lineage = fom.interactions.lineage(class).map(|(class, _)| class);
        lineage.find(|class| self.subscribed_interactions.contains_key(class))
    }

    /// Its subscription to the class that it knows this object by.
    pub fn subscription_to(&self, object: u64) -> Option<&Subscription> {
        self.subscribed_classes.get(&self.objects.get(&object)?.class)
    }

    pub fn deliver_asynchronously(&mut self, on: bool) -> Result<(), Exception> {
        match (std::mem::replace(&mut self.asynchronous, on), on) {
            (true, true) => {
                Err(ExceptionKind::AsynchronousDeliveryAlreadyEnabled.because("it is on"))
            }
            (false, false) => {
                Err(ExceptionKind::AsynchronousDeliveryAlreadyDisabled.because("it is off"))
            }
            _ => Ok(()),
        }
    }
}
