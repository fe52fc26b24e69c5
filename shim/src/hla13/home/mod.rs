//! The calls of an ambassador that is connected to the RTI. Its federate runs here until a guest
//! takes over, and from then on the [`server`] makes that guest's calls.

mod ambassadors;
mod executor;
#[forbid(unsafe_code)]
mod inspect;
mod journal;
#[forbid(unsafe_code)]
mod mover;
#[forbid(unsafe_code)]
mod restore;
#[forbid(unsafe_code)]
mod save_code;
#[forbid(unsafe_code)]
mod save_emulation;
mod server;
mod siblings;
#[forbid(unsafe_code)]
mod source;

use std::sync::Arc;

use paceline_hla::cxx::{Frame, Returned};
use paceline_hla::{Callback, Role, Service};

pub use ambassadors::Ambassadors;

use super::ambassador::Ambassador;
use super::callbacks::deliver;
use super::guest;
use super::symbols::Symbol;
use crate::system::place::Place;
use crate::system::rti_resources;
use crate::system::trouble::guarded;
use executor::Executor;
use inspect::Inspector;
use mover::{Handled, Mover};
use server::Server;
use source::Local;

pub struct Home {
    executor: Arc<Executor>,
    mover: Arc<Mover>,
    ambassadors: &'static dyn Ambassadors,
}

impl Home {
    pub fn new(ambassador: &Ambassador, ambassadors: &'static dyn Ambassadors) -> Self {
        let inspector = Inspector::new(ambassador, ambassadors);
        let executor = Arc::new(Executor::new(inspector.new_journal(ambassador)));
        Self {
            mover: Arc::new(Mover::new(Arc::clone(&executor), inspector)),
            executor,
            ambassadors,
        }
    }

    /// Whether a call can go straight to the RTI, as nearly all do.
    #[inline]
    pub fn ignores(&self, service: Service) -> bool {
        matches!(service.row().role, Role::Query | Role::Change)
            && !matches!(
                service,
                Service::CreateFederationExecution
                    | Service::DestroyFederationExecution
                    | Service::CreateRegion
                    | Service::GetRegion
                    | Service::DeleteRegion
                    | Service::EnableTimeRegulation
                    | Service::ModifyLookahead
            )
            && !self.executor.journal.is_recording()
            && !self.mover.is_active()
    }

    /// Handles a call by the federate in this process.
    ///
    /// # Safety
    /// `frame` must hold a call of the symbol's service.
    #[inline]
    pub unsafe fn call(
        &self,
        ambassador: &Arc<Ambassador>,
        symbol: &Symbol,
        frame: &Frame,
    ) -> Returned {
        let service = symbol.service;
        let Executor { journal, regions } = &*self.executor;
        if self.mover.wants(ambassador, service) {
            let outermost = Place::current() == Place::Outermost;
            let source = Local(ambassador);
            match guarded(|| self.mover.intercept(ambassador, &source, service, outermost)) {
                Some(Handled::Answered) => return Returned::default(),
                Some(Handled::Moved(arrival)) => {
                    Server::run(ambassador, &self.executor, &self.mover, self.ambassadors, *arrival)
                }
                // SAFETY: the regions are the RTI's, and the frame is this tick's.
                Some(Handled::Restored) => unsafe {
                    guest::adopt_regions(regions.all());
                    return guest::call(ambassador, service, frame);
                },
                Some(Handled::Pass) | None => {}
            }
        }
        // SAFETY: the caller's promise.
        let pass =
            || ambassador.count(service, || Place::Rti.visit(|| unsafe { symbol.call(frame) }));
        let pass = || match service {
            Service::CreateFederationExecution
            | Service::DestroyFederationExecution
            | Service::JoinFederationExecution => rti_resources::during_connection(pass),
            _ => pass(),
        };
        let returned = if journal.is_recording() {
            // SAFETY: the caller's promise.
            unsafe { journal.record_call(ambassador, regions, service, frame, pass) }
        } else {
            pass()
        };
        // SAFETY: it has just returned this.
        unsafe { self.executor.note_service(service, frame, returned) };
        returned
    }

    /// Handles a callback from the RTI.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    #[inline]
    pub unsafe fn callback(&self, ambassador: &Ambassador, callback: Callback, frame: &Frame) {
        let Executor { journal, regions } = &*self.executor;
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(server) = ambassador.forwarder() {
                return server.forward(callback, frame);
            } else if journal.is_recording() {
                journal.record_callback(ambassador, regions, callback, frame);
            }
            deliver(ambassador, callback, frame);
        }
    }
}
