//! Our state for one `RTIambassador`.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use paceline_hla::cxx::{Frame, Marshal, Object, Regions, Returned, Word};
use paceline_hla::{Callback, Role, Service};
use parking_lot::Mutex;

use super::rti::Rti;
use super::time;
use crate::measure::meter::Meter;
use crate::measure::saves::Saves;
use crate::pacing::Pacer;
use crate::system::place::Place;
use crate::system::state;
use crate::system::trouble::guarded;

/// Where `joinFederationExecution` has the federate's ambassador.
const JOINING_AMBASSADOR: usize = 3;

/// Takes the callbacks of an ambassador whose federate computes in a guest.
pub trait Forwarder: Sync {
    /// Throws what the federate threw.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    unsafe fn forward(&self, callback: Callback, frame: &Frame);
}

pub struct Ambassador {
    /// The `RTIambassador`.
    pub this: Word,
    pub rti: &'static Rti,
    /// The `FederateAmbassador` that the RTI is given.
    pub proxy: Word,
    /// The guest, if this was made on a real RTI in a child that the guest had forked.
    forked_from: Option<u32>,
    forwarder: OnceLock<&'static dyn Forwarder>,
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

impl Ambassador {
    pub fn new(this: Word, rti: &'static Rti, proxy: Word, in_guest: bool) -> Self {
        Self {
            this,
            rti,
            proxy,
            forked_from: state::guest().filter(|_| !in_guest).map(|guest| guest.pid),
            forwarder: OnceLock::new(),
            meter: Arc::new(Meter::new(in_guest)),
            pacer: Pacer::new(),
            callbacks: AtomicU32::new(0),
            federate: AtomicU64::new(0),
            handle: AtomicU64::new(0),
            advancing: AtomicBool::new(false),
            federation_saving: AtomicBool::new(false),
            saves: Mutex::default(),
        }
    }

    /// Whether its calls go over the link, because this process is a guest.
    #[inline]
    pub fn is_remote(&self) -> bool {
        state::guest().is_some_and(|guest| self.forked_from != Some(guest.pid))
    }

    #[inline]
    pub fn forwarder(&self) -> Option<&'static dyn Forwarder> {
        self.forwarder.get().copied()
    }

    /// Its federate has left this process for good.
    pub fn forward_callbacks(&self, to: &'static dyn Forwarder) {
        self.forwarder.get_or_init(|| to);
    }

    /// Makes a call on the RTI, and counts it.
    #[inline]
    pub fn count<T>(&self, service: Service, call: impl FnOnce() -> T) -> T {
        match service.row().role {
            Role::Tick => self.meter.count_poll(service as usize, call),
            _ => self.meter.count_call(service as usize, call),
        }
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
    fn with_proxy(&self, mut join: Frame) -> Frame {
        join.words[JOINING_AMBASSADOR] = self.proxy;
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
                self.meter.update(|identity| identity.joined = false);
                self.pacer.leave(&self.meter);
            }
            Service::EnableTimeRegulation | Service::ModifyLookahead => {
                // SAFETY: the last argument of both is the lookahead.
                let read =
                    || unsafe { time::read(Object::at(frame.words[service.row().params.len()])) };
                let lookahead = Place::Shim.visit(|| guarded(read)).flatten();
                self.meter.update_time_management(|it| it.lookahead = lookahead);
            }
            Service::DisableTimeRegulation => {
                self.meter.update_time_management(|it| it.regulating = Some(false))
            }
            Service::DisableTimeConstrained => {
                self.meter.update_time_management(|it| it.constrained = Some(false))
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
                self.meter.update_time_management(|it| it.regulating = Some(true))
            }
            Callback::TimeConstrainedEnabled => {
                self.meter.update_time_management(|it| it.constrained = Some(true))
            }
            Callback::InitiateFederateSave => {
                self.saves.lock().save(label(), self.meter.time_management())
            }
            Callback::InitiateFederateRestore => self.saves.lock().begin_restore(&label()),
            Callback::FederationRestored => {
                self.meter.update_time_management(|it| *it = self.saves.lock().end_restore(*it))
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
