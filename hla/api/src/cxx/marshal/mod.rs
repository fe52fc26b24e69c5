//! Turns the registers of a call into values, and values into a call.
//!
//! These functions call into the RTI and into the federate's time class, and let their exceptions
//! pass. Values that do not suit their row are thrown as `RTIinternalError`.

mod lower;
mod read;

use std::ffi::CStr;

pub use lower::Lowered;

use super::{Function, Word};
use crate::{Abi, RegionId};

/// Converts calls for one RTI.
#[derive(Clone, Copy)]
pub struct Marshal<'a> {
    /// The RTI's ABI.
    pub abi: Abi,
    /// Its factories.
    pub factories: &'a Factories,
    /// The regions that this process knows.
    pub regions: &'a dyn Regions,
}

/// Maps between the `Region` objects of this process and their names on the wire.
pub trait Regions {
    /// The name of the region at this address, which is not null.
    fn id(&self, address: Word) -> Option<RegionId>;
    /// The address of the region with this name.
    fn address(&self, id: RegionId) -> Option<Word>;
}

/// For an RTI that has no regions.
pub struct NoRegions;

impl Regions for NoRegions {
    fn id(&self, _: Word) -> Option<RegionId> {
        None
    }

    fn address(&self, _: RegionId) -> Option<Word> {
        None
    }
}

/// The static functions that make an RTI's objects. An RTI accepts only sets of its own making.
#[derive(Clone, Copy)]
pub struct Factories {
    attributes: Function,
    federates: Function,
    attribute_values: Function,
    parameter_values: Function,
    zero_time: Function,
    decode_time: Function,
}

impl Factories {
    /// Looks each one up by its symbol. The error is the symbol that is missing.
    ///
    /// # Safety
    /// `lookup` must return the functions that it is asked for.
    pub unsafe fn find(
        abi: Abi,
        lookup: impl Fn(&CStr) -> Option<Function>,
    ) -> Result<Self, String> {
        let find =
            |symbol: String| lookup(&super::unwind::c_string(symbol.as_bytes())).ok_or(symbol);
        let ulong: char = match abi {
            Abi::Wide => 'm',
            Abi::Narrow => 'j',
        };
        let create = |class: &str| find(format!("_ZN3RTI{}{class}6createE{ulong}", class.len()));
        Ok(Self {
            attributes: create("AttributeHandleSetFactory")?,
            federates: create("FederateHandleSetFactory")?,
            attribute_values: create("AttributeSetFactory")?,
            parameter_values: create("ParameterSetFactory")?,
            zero_time: find("_ZN3RTI14FedTimeFactory8makeZeroEv".to_owned())?,
            decode_time: find("_ZN3RTI14FedTimeFactory6decodeEPKc".to_owned())?,
        })
    }
}
