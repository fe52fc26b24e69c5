//! The process that is connected to the RTI. It runs the federate until a guest takes over.

mod candidate;
mod console;
mod execute;
mod handover;
mod inspect;
mod journal;
mod launch;
mod mover;
mod outlook;
mod save_code;
mod save_emulation;
mod serve;
mod siblings;
mod signals;
mod source;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use paceline_hla::cxx::{Frame, Region, Regions, Returned};
use paceline_hla::{Callback, Role, Service};
use paceline_link::settings::{self, Carrier, Migrate};
use parking_lot::Mutex;

pub use signals::{forget_signals, is_wakeup};
pub use source::{Local, Source};

use crate::hla13::ambassador::Ambassador;
use crate::hla13::callbacks::deliver;
use crate::hla13::hooks::Hook;
use crate::hla13::rti::Rti;
use crate::image;
use crate::measure::meter::Meter;
use crate::system::place::Place;
use crate::system::process;
use crate::system::trouble::{Trouble, guarded};
use execute::KnownRegions;
use journal::Journal;
use mover::{Handled, Mover};
use outlook::Outlook;
use serve::Server;

/// How many ambassadors this process has made.
static AMBASSADORS: AtomicU32 = AtomicU32::new(0);

pub struct Home {
    /// Whether it may move by its image.
    by_image: bool,
    journal: Journal,
    outlook: Arc<Outlook>,
    mover: Mutex<Mover>,
    /// Whether a move is under way or done, so that every call needs a look.
    stirred: AtomicBool,
    regions: KnownRegions,
}

impl Home {
    pub fn new(rti: &Rti, meter: &Arc<Meter>) -> Self {
        let first: bool = AMBASSADORS.fetch_add(1, Ordering::Relaxed) == 0;
        let by_image: bool = process::start().may_move_by_image() && rti.factories.is_ok() && first;
        let journal = Journal::new((!by_image).then(|| Arc::clone(meter)));
        match (&process::start().migrate, &rti.factories) {
            (Err(problem), _) => {
                let reason = format!("its {} is wrong: {problem}", settings::MIGRATE);
                Trouble::BadSetting
                    .report(format_args!("the federate will not move, because {reason}"));
                journal.spoil(reason);
            }
            (Ok(Migrate::Off), _) => {
                journal.spoil("it was not started with `--migrate`".to_owned())
            }
            (_, Err(symbol)) => journal.spoil(format!("its RTI lacks {symbol}")),
            _ if !first => journal.spoil(inspect::SEVERAL_AMBASSADORS.to_owned()),
            (Ok(Migrate::By(Carrier::Image)), _) => {
                journal.spoil("it was started with `--migrate image`".to_owned())
            }
            _ => {}
        }
        Self {
            by_image,
            journal,
            outlook: Arc::new(Outlook::new(Arc::clone(meter))),
            mover: Mutex::default(),
            stirred: AtomicBool::new(false),
            regions: KnownRegions::default(),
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
            && !self.journal.is_recording()
            && !self.stirred.load(Ordering::Relaxed)
    }

    /// Handles a call by the federate in this process.
    ///
    /// # Safety
    /// `frame` must hold a call of the hook's service.
    #[inline]
    pub unsafe fn call(&self, ambassador: &Ambassador, hook: &Hook, frame: &Frame) -> Returned {
        let service: Service = hook.service;
        let outermost: bool = Place::current() == Place::Outermost;
        if self.needs_mover(ambassador, service) {
            match guarded(|| self.intercept(ambassador, &Local(ambassador), service, outermost)) {
                Some(Handled::Answered) => return Returned::default(),
                Some(Handled::Moved(arrival)) => Server::run(ambassador, *arrival),
                // SAFETY: the regions are the RTI's, and the frame is this tick's.
                Some(Handled::Emigrated(guest)) => unsafe {
                    guest.adopt_regions(self.regions.all());
                    return guest.call(ambassador, service, frame);
                },
                Some(Handled::Pass) | None => {}
            }
        }
        // SAFETY: the caller's promise.
        let pass =
            || ambassador.meter.count(service, || Place::Rti.visit(|| unsafe { hook.pass(frame) }));
        let pass = || match service {
            Service::CreateFederationExecution
            | Service::DestroyFederationExecution
            | Service::JoinFederationExecution => image::of_the_rti(pass),
            _ => pass(),
        };
        let returned: Returned = if self.journal.is_recording() {
            // SAFETY: the caller's promise.
            unsafe { self.journal.record_call(ambassador, &self.regions, service, frame, pass) }
        } else {
            pass()
        };
        // SAFETY: it has just returned this.
        unsafe { self.note_service(service, frame, returned) };
        returned
    }

    /// Handles a callback from the RTI.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    #[inline]
    pub unsafe fn callback(&self, ambassador: &Ambassador, callback: Callback, frame: &Frame) {
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(server) = Server::get() {
                return server.forward(callback, frame);
            } else if self.journal.is_recording() {
                self.journal.record_callback(ambassador, &self.regions, callback, frame);
            }
            deliver(ambassador, callback, frame);
        }
    }

    #[inline]
    fn needs_mover(&self, ambassador: &Ambassador, service: Service) -> bool {
        let rung = || ambassador.meter.record().is_some_and(|record| record.has_rung());
        match service.row().role {
            Role::Save => true,
            Role::Tick if rung() => {
                self.mover.lock().ring();
                true
            }
            _ => self.stirred.load(Ordering::Relaxed),
        }
    }

    /// Notes a service that the RTI has accepted.
    #[inline]
    /// # Safety
    /// `returned` must be what this service returned.
    unsafe fn note_service(&self, service: Service, frame: &Frame, returned: Returned) {
        match service {
            Service::CreateRegion | Service::GetRegion => {
                // SAFETY: the caller's promise.
                _ = unsafe { Region::at(returned.0) }.map(|region| self.regions.id(region))
            }
            Service::DeleteRegion => self.regions.forget(frame.words[1]),
            Service::ResignFederationExecution => self
                .journal
                .spoil("it has resigned since its start-up; move it before it resigns".to_owned()),
            _ => {}
        }
    }
}
