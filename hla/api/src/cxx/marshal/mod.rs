//! Turns the registers of a call into values, and values into a call.
//!
//! These functions call into the RTI and into the federate's time class, and let their exceptions
//! pass. Values that do not suit their row are thrown as `RTIinternalError`.

mod lower;
mod read;

pub use lower::Lowered;

use super::factories::Factories;
use super::region::Regions;
use crate::Abi;

/// Converts calls for one RTI.
#[derive(Clone, Copy)]
pub struct Marshal<'a> {
    factories: &'a Factories,
    regions: &'a dyn Regions,
}

impl<'a> Marshal<'a> {
    /// For the RTI with these factories, and the regions that this process knows.
    #[inline]
    pub fn new(factories: &'a Factories, regions: &'a dyn Regions) -> Self {
        Self { factories, regions }
    }

    /// The RTI's ABI.
    #[inline]
    pub fn abi(&self) -> Abi {
        self.factories.abi()
    }
}
