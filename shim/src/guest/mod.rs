//! A process that computes for a federate whose home is elsewhere. It never touches an RTI.

mod bootstrap;
mod commands;
mod handle_cache;
mod input;
mod line;
mod mirror;
mod replay;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use paceline_hla::cxx::{Frame, Marshal, Region, Returned, throw};
use paceline_hla::{ExceptionKind, Outcome, Role, Service, Value};
use paceline_link::calls::{Call, Conduct, ToGuest, ToHome};
use paceline_link::console::Bootstrap;
use parking_lot::ReentrantMutex;

use crate::conduct;
use crate::files::{self, Backups, Overlay};
use crate::hla13::ambassador::Ambassador;
use crate::hla13::callbacks::deliver_values;
use crate::hla13::registry;
use crate::home::{Local, Source};
use crate::image::{self, Side};
use crate::system::cancellation;
use crate::system::place::Place;
use crate::system::process;
use crate::system::stdio;
use bootstrap::Outputs;
pub use bootstrap::settle_in;
use handle_cache::HandleCache;
use line::Line;
use mirror::Mirrors;

static GUEST: OnceLock<Guest> = OnceLock::new();

pub struct Guest {
    /// Locked for a whole call, and borrowed only while no federate code runs.
    line: ReentrantMutex<RefCell<Line>>,
    outputs: Outputs,
    mirrors: Mirrors,
    handle_cache: HandleCache,
    /// Tells it from the children that it forks.
    process: AtomicU32,
    /// The one that has moved. Any that the federate makes later are its siblings.
    ambassador: OnceLock<Arc<Ambassador>>,
}

impl Guest {
    /// Makes this process a guest, if a supervisor started it as one.
    pub fn bootstrap() {
        if let Some((line, outputs)) = bootstrap::bootstrap() {
            GUEST.get_or_init(|| Self::new(line, outputs));
        } else {
            commands::share_overlay();
        }
    }

    fn new(line: Line, outputs: Outputs) -> Self {
        let line: ReentrantMutex<RefCell<Line>> = ReentrantMutex::new(RefCell::new(line));
        Self {
            line,
            outputs,
            mirrors: Mirrors::default(),
            handle_cache: HandleCache::default(),
            process: std::process::id().into(),
            ambassador: OnceLock::new(),
        }
    }

    /// Makes an image's copy the federate, or ends it.
    pub fn resume(
        ambassador: &Ambassador,
        bootstrap: Bootstrap,
        fit: Result<(), String>,
    ) -> &'static Self {
        let Ok((channel, outputs)) = bootstrap::meet_home(&bootstrap) else { process::leave(1) };
        let mut line = Line::new(channel, None);
        fit.unwrap_or_else(|reason| line.withdraw(&reason));
        line.answer(&ToHome::Fit(None), ambassador.meter.totals());
        let ToGuest::Commit(identity, monitor) = line.next() else { process::leave(1) };
        outputs.connect();
        ambassador.meter.take_over(identity, monitor);
        if let Some(guest) = GUEST.get() {
            guest.line.lock().replace(line).abandon();
            guest.process.store(std::process::id(), Ordering::Relaxed);
            return guest;
        }
        let guest: &'static Self = GUEST.get_or_init(|| Self::new(line, outputs));
        guest.attach(registry::share(ambassador));
        ambassador.become_guest(guest);
        guest
    }

    /// # Safety
    /// These must be the RTI's regions, as an image has copied them.
    pub unsafe fn adopt_regions(&self, regions: impl IntoIterator<Item = Region>) {
        // SAFETY: the caller's promise.
        regions.into_iter().for_each(|region| unsafe { self.mirrors.adopt(region) });
    }

    /// The guest that this process is, if it is one.
    pub fn current() -> Option<&'static Self> {
        GUEST.get().filter(|guest| guest.process.load(Ordering::Relaxed) == std::process::id())
    }

    /// Whether an ambassador was made after the one that has moved.
    pub fn is_sibling(&self, ambassador: &Ambassador) -> bool {
        self.ambassador.get().is_some_and(|first| !std::ptr::eq(&**first, ambassador))
    }

    pub fn attach(&self, ambassador: Arc<Ambassador>) {
        if let Err(symbol) = &ambassador.rti.factories {
            self.withdraw(&format!("the RTI there lacks {symbol}"));
        }
        self.ambassador.get_or_init(|| ambassador);
    }

    /// Gives up before the commit.
    pub fn withdraw(&self, reason: &str) -> ! {
        self.line.lock().borrow_mut().withdraw(reason)
    }

    /// # Safety
    /// `frame` must hold a call of this service.
    pub unsafe fn call(
        &self,
        ambassador: &Ambassador,
        service: Service,
        frame: &Frame,
    ) -> Returned {
        if service.row().role == Role::Tick {
            cancellation::act_on_request();
        }
        let marshal: Marshal = ambassador.marshal(&self.mirrors);
        // SAFETY: the caller's promise.
        let arguments: Vec<Value> = unsafe { marshal.arguments(service.row(), frame) };
        let deleted: Option<Value> =
            (service == Service::DeleteRegion).then(|| arguments[0].clone());
        let result: Value =
            self.ask(ambassador, service, arguments).unwrap_or_else(|thrown| throw(thrown));
        if let Some(Value::Region(id)) = deleted {
            self.mirrors.remove(id);
        }
        // SAFETY: the caller's promise.
        unsafe { marshal.give(service.row(), frame, &result) }
    }

    fn ask(&self, ambassador: &Ambassador, service: Service, arguments: Vec<Value>) -> Outcome {
        let call = Call::Service(service, arguments);
        // Inside a callback, and during a save, an RTI may refuse even these.
        let constant: bool = HandleCache::covers(service)
            && !self.is_sibling(ambassador)
            && Place::current() == Place::Outermost
            && !ambassador.is_federation_saving()
            && self.line.lock().try_borrow().is_ok_and(|line| !line.is_replaying());
        if !constant {
            if service.row().role == Role::Life {
                self.handle_cache.forget();
            }
            return self.converse(ambassador, call);
        }
        self.handle_cache.find(&call).map(Ok).unwrap_or_else(|| {
            self.converse(ambassador, call.clone())
                .inspect(|answer| self.handle_cache.learn(call, answer))
        })
    }

    /// Sends a call, and does what the home asks until the call returns.
    fn converse(&self, ambassador: &Ambassador, call: Call) -> Outcome {
        cancellation::uncancelled(|| self.hold_dialogue(ambassador, call))
    }

    fn hold_dialogue(&self, ambassador: &Ambassador, call: Call) -> Outcome {
        let line = self.line.lock();
        if line.try_borrow_mut().is_err() || Place::current() == Place::Shim {
            // A signal handler has broken in. It may be on its way out, and must not be stopped.
            return match call {
                Call::Service(Service::ResignFederationExecution | Service::Destruct, _) => {
                    Ok(Value::Nothing)
                }
                _ => Err(ExceptionKind::ConcurrentAccessAttempted
                    .because("another call is under way")
                    .into()),
            };
        }
        let ticks: bool =
            matches!(call, Call::Service(service, _) if service.row().role == Role::Tick);
        if matches!(call, Call::Service(it, _) if !ticks && it.row().role != Role::Query) {
            files::mirror::barrier();
        }
        let waits: bool =
            ticks && ambassador.is_advancing() && Place::current() == Place::Outermost;
        // A tick may have to be made again, by the copy that an image makes during it.
        let tick: Option<Call> = ticks.then(|| call.clone());
        let totals = || self.ambassador.get().map_or(ambassador, |first| first).meter.totals();
        match self.is_sibling(ambassador) {
            true => line.borrow_mut().begin_for_sibling(ambassador.this, call, totals()),
            false => line.borrow_mut().begin(call, waits, totals()),
        }
        loop {
            let message: ToGuest = line.borrow_mut().next();
            let answers: Vec<ToHome> = match message {
                ToGuest::Return(outcome) => return outcome,
                ToGuest::Emigrate(endpoint) => {
                    match (image::send(ambassador, &endpoint), tick.clone()) {
                        (Ok(Side::Source(bytes)), _) => vec![ToHome::Emigrated(Ok(bytes))],
                        (Err(reason), _) => vec![ToHome::Emigrated(Err(reason))],
                        (Ok(Side::Destination(_)), Some(tick)) => {
                            line.borrow_mut().begin(tick, waits, totals());
                            Vec::new()
                        }
                        (Ok(Side::Destination(_)), None) => process::leave(1),
                    }
                }
                request => self.obey(ambassador, request),
            };
            for answer in answers {
                line.borrow_mut().answer(&answer, totals());
            }
        }
    }

    fn obey(&self, ambassador: &Ambassador, request: ToGuest) -> Vec<ToHome> {
        let here = Local(ambassador);
        match request {
            ToGuest::Callback(callback, arguments) => {
                ambassador.note_callback(callback);
                return vec![ToHome::CallbackEnded(deliver_values(
                    ambassador,
                    &self.mirrors,
                    callback,
                    &arguments,
                ))];
            }
            ToGuest::Chunk(chunk) => {
                self.on_overlay(|overlay| {
                    overlay
                        .receive(&chunk)
                        .map_err(|error| format!("its state cannot be stored there: {error}"))
                });
            }
            ToGuest::Check { before, by_user } => {
                input::end_start_up();
                stdio::flush();
                let doubt: Option<String> = self.compare(&before);
                // A guest that the home is about to turn down must make no real file or folder.
                if by_user || doubt.is_none() {
                    self.on_overlay(Overlay::prepare);
                }
                return vec![ToHome::Fit(doubt)];
            }
            ToGuest::Commit(identity, monitor) => {
                files::with(|files| files.overlay.take().map(Overlay::commit));
                self.outputs.connect();
                ambassador.meter.take_over(identity, monitor);
            }
            ToGuest::Inspect => return vec![ToHome::Inspected(here.inspect())],
            ToGuest::Ping => return vec![ToHome::Pong],
            ToGuest::Watch(label) => here.watch(&label),
            ToGuest::Unwatch => here.unwatch(),
            ToGuest::Pack => {
                return match here.pack() {
                    Ok((chunks, runtime_state)) => chunks
                        .into_iter()
                        .map(ToHome::Chunk)
                        .chain([ToHome::Packed(Ok(runtime_state.into()))])
                        .collect(),
                    Err(reason) => vec![ToHome::Packed(Err(reason))],
                };
            }
            ToGuest::Journal(_) | ToGuest::Return(_) | ToGuest::Emigrate(_) => process::leave(1),
        }
        Vec::new()
    }

    /// Withdraws unless this copy can go on as the one before would. Returns a doubt about that.
    fn compare(&self, before: &Conduct) -> Option<String> {
        let open: Vec<PathBuf> = conduct::outputs();
        let dropped = before.outputs.iter().map(PathBuf::from).filter(|it| !open.contains(it));
        let backups = Backups::of(dropped);
        let judged = files::with(|files| Some(files.overlay.as_ref()?.compare(open, before)));
        let doubt: Option<String> = judged
            .unwrap_or(Ok(None))
            .and_then(|doubt| commands::check_writers().map(|()| doubt))
            .unwrap_or_else(|reason| self.line.lock().borrow_mut().withdraw_for_good(&reason));
        files::with(|files| files.backups = backups);
        conduct::check_viewers(before).unwrap_or_else(|reason| self.withdraw(&reason));
        conduct::settle(before);
        conduct::waits::resume(before);
        doubt
    }

    fn on_overlay(&self, work: impl FnOnce(&mut Overlay) -> Result<(), String>) {
        if let Some(Err(reason)) = files::with(|files| files.overlay.as_mut().map(work)) {
            self.withdraw(&reason);
        }
    }
}
