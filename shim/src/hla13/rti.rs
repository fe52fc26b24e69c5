//! Finds out which ABI the RTI has.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use paceline_hla::cxx::{Factories, Function, MissingSymbol};
use paceline_hla::{Abi, Service};

use super::symbols::Symbol;
use crate::interpose::next;

/// The RTI of this process.
pub struct Rti {
    pub abi: Abi,
    /// Needed only to migrate.
    pub factories: Result<Factories, MissingSymbol>,
}

impl Rti {
    /// `None` if its symbols fit neither ABI.
    pub fn get() -> Option<&'static Self> {
        static RTI: OnceLock<Option<Rti>> = OnceLock::new();
        RTI.get_or_init(Self::detect).as_ref()
    }

    /// An address inside its library.
    pub fn address(&self) -> Option<*const c_void> {
        Symbol::of(Service::Tick, self.abi).address()
    }

    fn detect() -> Option<Self> {
        let abi: Abi = match Abi::ALL
            .map(|abi| Symbol::of(Service::UpdateAttributeValuesAt, abi).address().is_some())
        {
            [true, false] => Abi::Wide,
            [false, true] => Abi::Narrow,
            _ => return None,
        };
        // A federate's own time factory comes before the RTI's, as it does for the RTI.
        let lookup = |symbol: &CStr| {
            let address = next::global(symbol).or_else(|| next::in_any_library(symbol))?;
            // SAFETY: the pointer is unsafe to call.
            Some(unsafe { std::mem::transmute::<*mut c_void, Function>(address.as_ptr()) })
        };
        // SAFETY: the lookup is by symbol.
        Some(Self { abi, factories: unsafe { Factories::find(abi, lookup) } })
    }
}
