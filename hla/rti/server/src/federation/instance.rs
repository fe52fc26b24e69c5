//! An object instance, as the federation has it and as one federate knows it.

use std::collections::BTreeMap;

use crate::Time;
use crate::fom::Policy;

#[derive(Clone, Debug)]
pub(super) struct Object {
    pub class: u64,
    pub name: Vec<u8>,
    pub owner: u64,
    /// The attributes that are no longer sent as the FED file says.
    pub policies: BTreeMap<u64, Policy>,
}

/// An object as one federate knows it. It outlives the object until the removal is delivered.
#[derive(Clone, Debug)]
pub(super) struct Known {
    pub class: u64,
    pub name: Vec<u8>,
    /// The latest timestamp of the updates that were queued for it.
    pub last_update: Option<Time>,
}
