//! The advisory switches of one federate, and what it was last told.

use std::collections::{BTreeMap, BTreeSet};

use paceline_hla::{Callback, Service};

/// What an advisory switch controls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Classes,
    Interactions,
    Updates,
    Scope,
}

impl Topic {
    /// The switch that a service sets, and whether to on.
    pub fn switched_by(service: Service) -> Option<(Self, bool)> {
        Some(match service {
            Service::EnableClassRelevanceAdvisorySwitch => (Self::Classes, true),
            Service::DisableClassRelevanceAdvisorySwitch => (Self::Classes, false),
            Service::EnableInteractionRelevanceAdvisorySwitch => (Self::Interactions, true),
            Service::DisableInteractionRelevanceAdvisorySwitch => (Self::Interactions, false),
            Service::EnableAttributeRelevanceAdvisorySwitch => (Self::Updates, true),
            Service::DisableAttributeRelevanceAdvisorySwitch => (Self::Updates, false),
            Service::EnableAttributeScopeAdvisorySwitch => (Self::Scope, true),
            Service::DisableAttributeScopeAdvisorySwitch => (Self::Scope, false),
            _ => return None,
        })
    }

    /// The callbacks that say "on" and "off".
    pub fn callbacks(self) -> (Callback, Callback) {
        use Callback::*;
        match self {
            Self::Classes => (StartRegistrationForObjectClass, StopRegistrationForObjectClass),
            Self::Interactions => (TurnInteractionsOn, TurnInteractionsOff),
            Self::Updates => (TurnUpdatesOnForObjectInstance, TurnUpdatesOffForObjectInstance),
            Self::Scope => (AttributesInScope, AttributesOutOfScope),
        }
    }
}

/// What one federate wants to be told, and has been.
#[derive(Clone, Debug)]
pub(super) struct Advice {
    pub switches: BTreeSet<Topic>,
    /// The classes that are on, for the first two topics.
    pub classes: BTreeMap<Topic, BTreeSet<u64>>,
    /// The attributes of each object that are on, for the other two.
    pub attributes: BTreeMap<(Topic, u64), BTreeSet<u64>>,
}

impl Default for Advice {
    fn default() -> Self {
        let switches: BTreeSet<Topic> = [Topic::Classes, Topic::Interactions].into();
        Self { switches, classes: BTreeMap::new(), attributes: BTreeMap::new() }
    }
}

impl Advice {
    pub fn forget_object(&mut self, object: u64) {
        self.attributes.remove(&(Topic::Updates, object));
        self.attributes.remove(&(Topic::Scope, object));
    }
}
