//! Our state for one `RTIambassador`.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use paceline_hla::cxx::{Class, Frame, Marshal, Object, Regions, Returned, Word};
use paceline_hla::{Callback, Role, Service};
use parking_lot::Mutex;

use crate::guest::Guest;
use crate::hla13::callbacks;
use crate::hla13::rti::Rti;
use crate::home::Home;
use crate::measure::meter::{Clock, Meter};
use crate::measure::saves::Saves;
use crate::pacing::Pacer;

/// Where `joinFederationExecution` has the federate's ambassador.
const JOINING_AMBASSADOR: usize = 3;

/// It is also the proxy `FederateAmbassador` that the RTI is given, hence its layout.
#[repr(C)]
pub struct Ambassador {
    vtable: Class,
    /// The `RTIambassador`.
    pub this: Word,
    pub rti: &'static Rti,
    pub part: Part,
    /// Set in the copy that an image has made of a home.
    emigrated: OnceLock<&'static Guest>,
    pub meter: Arc<Meter>,
    pub pacer: Pacer,
    /// The federate's own `FederateAmbassador`.
    federate: AtomicU64,
    handle: AtomicU64,
    callbacks: AtomicU32,
    advancing: AtomicBool,
    federation_saving: AtomicBool,
    saves: Mutex<Saves>,
}

/// The part that this process plays for an ambassador.
pub enum Part {
    Home(Box<Home>),
    Guest(&'static Guest),
}

impl Ambassador {
    pub fn new(this: Word, rti: &'static Rti, part: Part, meter: Arc<Meter>) -> Self {
        Self {
            vtable: callbacks::proxy_vtable(),
            this,
            rti,
            part,
            emigrated: OnceLock::new(),
            meter,
            pacer: Pacer::new(),
            callbacks: AtomicU32::new(0),
            federate: AtomicU64::new(0),
            handle: AtomicU64::new(0),
            advancing: AtomicBool::new(false),
            federation_saving: AtomicBool::new(false),
            saves: Mutex::default(),
        }
    }

    /// The guest that this process is, whether it was started as one or has become one.
    #[inline]
    pub fn guest(&self) -> Option<&'static Guest> {
        match self.part {
            Part::Guest(guest) => Some(guest),
            Part::Home(_) => self.emigrated.get().copied(),
        }
    }

    pub fn become_guest(&self, guest: &'static Guest) {
        self.emigrated.get_or_init(|| guest);
    }

    /// For an ambassador that has a journal or is a guest, both of which need the factories.
    pub fn marshal<'a>(&self, regions: &'a dyn Regions) -> Marshal<'a> {
        let factories = self.rti.factories.as_ref().expect("no federate moves without factories");
        Marshal::new(factories, regions)
    }

    #[inline]
    pub fn federate(&self) -> Word {
        self.federate.load(Ordering::Relaxed)
    }

    /// The handle that the federate joined with.
    pub fn handle(&self) -> u64 {
        self.handle.load(Ordering::Relaxed)
    }

    /// Changes with each callback.
    #[inline]
    pub fn callbacks(&self) -> u32 {
        self.callbacks.load(Ordering::Relaxed)
    }

    /// Whether a time advance is pending.
    #[inline]
    pub fn is_advancing(&self) -> bool {
        self.advancing.load(Ordering::Relaxed)
    }

    /// Whether the federation itself is being saved or restored.
    pub fn is_federation_saving(&self) -> bool {
        self.federation_saving.load(Ordering::Relaxed)
    }

    /// A join that gives the RTI the proxy.
    pub fn with_proxy(&self, mut join: Frame) -> Frame {
        join.words[JOINING_AMBASSADOR] = std::ptr::from_ref(self) as Word;
        join
    }

    /// Makes a join with the proxy in place of the federate's own ambassador.
    pub fn join_by_proxy(&self, frame: &Frame, join: impl FnOnce(&Frame) -> Returned) -> Returned {
        let federate: Word = frame.words[JOINING_AMBASSADOR];
        if federate == 0 {
            return join(frame);
        }
        // An RTI may call back during a join; but if a second join is refused, the first stands.
        let _ = self.federate.compare_exchange(0, federate, Ordering::Relaxed, Ordering::Relaxed);
        let returned: Returned = join(&self.with_proxy(*frame));
        self.federate.store(federate, Ordering::Relaxed);
        returned
    }

    /// Notes a service that the RTI has accepted.
    ///
    /// # Safety
    /// `frame` must hold a call of this service.
    #[inline]
    pub unsafe fn note_service(&self, service: Service, frame: &Frame, returned: Returned) {
        match service {
            Service::JoinFederationExecution => {
                self.handle.store(self.rti.abi.ulong(returned.0), Ordering::Relaxed);
                // SAFETY: the first two arguments of a join are strings.
                unsafe { self.meter.joined(text(frame.words[1]), text(frame.words[2])) };
            }
            Service::ResignFederationExecution => {
                self.advancing.store(false, Ordering::Relaxed);
                self.meter.amend(|identity| identity.joined = false);
                self.pacer.leave(&self.meter);
            }
            Service::EnableTimeRegulation | Service::ModifyLookahead => {
                // SAFETY: the last argument of both is the lookahead.
                let read = |clock: &mut Clock| unsafe {
                    clock.read(Object::at(frame.words[service.row().params.len()]))
                };
                let lookahead = self.meter.read_time(read);
                self.meter.amend_time_management(|it| it.lookahead = lookahead);
            }
            Service::DisableTimeRegulation => {
                self.meter.amend_time_management(|it| it.regulating = Some(false))
            }
            Service::DisableTimeConstrained => {
                self.meter.amend_time_management(|it| it.constrained = Some(false))
            }
            _ if service.row().role == Role::Advance => {
                self.advancing.store(true, Ordering::Relaxed)
            }
            _ => {}
        }
    }

    /// Follows what a callback does to the federate's time management.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    #[inline]
    pub unsafe fn note_time_management(&self, callback: Callback, frame: &Frame) {
        // SAFETY: the first argument of both callbacks that use this is a label.
        let label = || unsafe { text(frame.words[1]) };
        match callback {
            Callback::TimeRegulationEnabled => {
                self.meter.amend_time_management(|it| it.regulating = Some(true))
            }
            Callback::TimeConstrainedEnabled => {
                self.meter.amend_time_management(|it| it.constrained = Some(true))
            }
            Callback::InitiateFederateSave => {
                self.saves.lock().save(label(), self.meter.time_management())
            }
            Callback::InitiateFederateRestore => self.saves.lock().begin_restore(&label()),
            Callback::FederationRestored => {
                self.meter.amend_time_management(|it| *it = self.saves.lock().end_restore(*it))
            }
            _ => {}
        }
    }

    /// Notes a callback that is about to be delivered.
    #[inline]
    pub fn note_callback(&self, callback: Callback) {
        self.callbacks.store(self.callbacks().wrapping_add(1), Ordering::Relaxed);
        match callback {
            Callback::TimeAdvanceGrant => self.advancing.store(false, Ordering::Relaxed),
            Callback::InitiateFederateSave
            | Callback::FederationRestoreBegun
            | Callback::InitiateFederateRestore => {
                self.federation_saving.store(true, Ordering::Relaxed);
            }
            _ if callback.row().role == Role::Save => {
                self.federation_saving.store(false, Ordering::Relaxed)
            }
            _ => {}
        }
    }
}

/// # Safety
/// `word` must be null or a C string.
unsafe fn text(word: Word) -> Vec<u8> {
    match word {
        0 => Vec::new(),
        // SAFETY: the caller's promise.
        _ => unsafe { CStr::from_ptr(word as *const c_char) }.to_bytes().to_vec(),
    }
}
