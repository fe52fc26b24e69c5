//! The exported functions that stand in for the RTI's services, made from the table.

use std::ffi::{CStr, c_void};

use paceline_hla::cxx::{Frame, Returned, throw};
use paceline_hla::{Abi, ExceptionKind, Service, entry_point};

use crate::conduct;
use crate::hla13::services;
use crate::interpose::next::Interposed;

/// One interposed symbol.
pub struct Hook {
    pub service: Service,
    real: Interposed,
}

impl Hook {
    const fn new(service: Service, symbol: &'static CStr) -> Self {
        Self { service, real: Interposed::new(symbol) }
    }

    pub fn of(service: Service, abi: Abi) -> &'static Self {
        &HOOKS[BY_SERVICE[service as usize][abi as usize]]
    }

    /// Where the RTI has this symbol, if it does.
    pub fn address(&self) -> Option<*const c_void> {
        self.real.find().map(|function| function as *const c_void)
    }

    /// Calls the RTI's own function.
    ///
    /// # Safety
    /// `frame` must hold a call of this service.
    #[inline]
    pub unsafe fn pass(&self, frame: &Frame) -> Returned {
        match self.real.find() {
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

/// # Safety
/// `frame` must hold a call of the hook's service.
#[inline(never)]
unsafe fn enter(hook: &'static Hook, frame: &Frame) -> Returned {
    // SAFETY: the caller's promise.
    let call = || unsafe { services::enter(hook, frame) };
    if conduct::is_watching() { conduct::during(hook.service, frame.this(), call) } else { call() }
}

macro_rules! hook {
    ($name:ident, $index:literal, $symbol:literal) => {
        entry_point! {
            #[unsafe(export_name = $symbol)]
            fn $name(frame) {
                // SAFETY: the symbol's name fixes what its caller passes.
                unsafe { enter(&HOOKS[$index], frame) }
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/hooks.rs"));
