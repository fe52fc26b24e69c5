//! The RTI's own function for each service, which our hooks hide.

use std::ffi::{CStr, c_void};

use paceline_hla::cxx::{Frame, Function, Returned, throw};
use paceline_hla::{Abi, ExceptionKind, Service};

use crate::interpose::next::Interposed;

/// One mangled name of a service.
pub struct Symbol {
    pub service: Service,
    real: Interposed,
}

impl Symbol {
    const fn new(service: Service, name: &'static CStr) -> Self {
        Self { service, real: Interposed::new(name) }
    }

    pub fn of(service: Service, abi: Abi) -> &'static Self {
        &SYMBOLS[BY_SERVICE[service as usize][abi as usize]]
    }

    /// Where the RTI has it, if it does.
    pub fn address(&self) -> Option<*const c_void> {
        self.real.address().map(|address| address.as_ptr().cast_const())
    }

    /// Calls the RTI's function.
    ///
    /// # Safety
    /// `frame` must hold a call of this service.
    #[inline]
    pub unsafe fn call(&self, frame: &Frame) -> Returned {
        // SAFETY: every service fits this one signature.
        match unsafe { self.real.find::<Function>() } {
            // SAFETY: the caller's promise.
            Some(function) => unsafe { frame.call(function) },
            None => self.missing(),
        }
    }

    #[cold]
    fn missing(&self) -> ! {
        let reason = format!("this RTI has no {}", self.service.row().name);
        throw(ExceptionKind::RTIinternalError.because(reason))
    }
}

include!(concat!(env!("OUT_DIR"), "/symbols.rs"));
