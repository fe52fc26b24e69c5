//! A guest sends a call, and does what its home asks until that call returns.

use std::cell::RefCell;
use std::sync::Arc;

use paceline_hla::{ExceptionKind, Outcome, Role, Service, Value};
use paceline_link::calls::{Call, Entry, ToGuest, ToHome};
use parking_lot::ReentrantMutex;

use super::handle_cache::HandleCache;
use super::link::{Link, this_guest};
use super::regions::RegionProxies;
use crate::files::mirror;
use crate::guest::exit::Exit;
use crate::guest::takeover;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::callbacks::deliver_values;
use crate::home::save;
use crate::image::{self, Side};
use crate::system::cancellation::uncancelled;
use crate::system::place::Place;

pub struct Dialogue {
    /// The one that has moved. Any that the federate makes later are its siblings.
    pub ambassador: Arc<Ambassador>,
    pub regions: RegionProxies,
    handle_cache: HandleCache,
    /// Locked for a whole call, and borrowed only while no federate code runs.
    link: ReentrantMutex<RefCell<Link>>,
}

impl Dialogue {
    pub fn new(
        ambassador: Arc<Ambassador>,
        regions: RegionProxies,
        journal: Option<Vec<Entry>>,
    ) -> Self {
        let link = ReentrantMutex::new(RefCell::new(Link::new(journal)));
        Self { ambassador, regions, handle_cache: HandleCache::default(), link }
    }

    pub fn is_sibling(&self, ambassador: &Ambassador) -> bool {
        !std::ptr::eq(&*self.ambassador, ambassador)
    }

    /// Calls a service at home, unless its answer is known.
    pub fn ask(&self, ambassador: &Ambassador, service: Service, arguments: Vec<Value>) -> Outcome {
        let call = Call::Service(service, arguments);
        // Inside a callback, and during a save, an RTI may refuse even these.
        let is_constant = HandleCache::covers(service)
            && !self.is_sibling(ambassador)
            && Place::current() == Place::Outermost
            && !ambassador.is_federation_saving()
            && self.link.lock().try_borrow().is_ok_and(|link| !link.is_replaying());
        if !is_constant {
            if service.row().role == Role::Life {
                self.handle_cache.clear();
            }
            return self.call(ambassador, call);
        }
        if let Some(answer) = self.handle_cache.find(&call) {
            return Ok(answer);
        }
        self.call(ambassador, call.clone()).inspect(|answer| self.handle_cache.insert(call, answer))
    }

    /// Makes a call at home. A guest that cannot go on ends here.
    pub fn call(&self, ambassador: &Ambassador, call: Call) -> Outcome {
        uncancelled(|| {
            let link = self.link.lock();
            if link.try_borrow_mut().is_err() || Place::current() == Place::Shim {
                return answer_signal_handler(&call);
            }
            self.exchange(&link, ambassador, call).unwrap_or_else(|exit| {
                let _against_signal_handlers = link.borrow_mut();
                exit.now(this_guest())
            })
        })
    }

    fn exchange(
        &self,
        link: &RefCell<Link>,
        ambassador: &Ambassador,
        call: Call,
    ) -> Result<Outcome, Exit> {
        let role = match &call {
            Call::Service(service, _) => Some(service.row().role),
            Call::Region(..) => None,
        };
        if role.is_some_and(|role| !matches!(role, Role::Tick | Role::Query)) {
            mirror::barrier();
        }
        let ticks = role == Some(Role::Tick);
        let waits = ticks && ambassador.is_advancing() && Place::current() == Place::Outermost;
        // A tick may have to be made again, by the copy that an image makes during it.
        let tick = ticks.then(|| call.clone());
        let totals = || self.ambassador.meter.totals();
        if self.is_sibling(ambassador) {
            link.borrow_mut().begin_for_sibling(ambassador.this, call, totals())?;
        } else {
            link.borrow_mut().begin(call, waits, totals())?;
        }
        let reply = |message: ToHome| link.borrow_mut().send(&message, totals());
        let meter = &ambassador.meter;
        loop {
            let message = link.borrow_mut().receive()?;
            match message {
                ToGuest::Return(outcome) => return Ok(outcome),
                ToGuest::Callback(callback, arguments) => {
                    ambassador.note_callback(callback);
                    let thrown = deliver_values(ambassador, &self.regions, callback, &arguments);
                    reply(ToHome::CallbackEnded(thrown))?
                }

                // This copy arrives.
                ToGuest::Chunk(chunk) => takeover::receive(&chunk)?,
                ToGuest::Check { before, by_user } => {
                    reply(ToHome::Fit(takeover::check(this_guest(), &before, by_user)?))?
                }
                ToGuest::Commit(identity, monitor) => {
                    takeover::commit(this_guest(), meter, identity, monitor)
                }

                // It moves on.
                ToGuest::Inspect => reply(ToHome::Inspected(image::inspect()))?,
                ToGuest::Ping => reply(ToHome::Pong)?,
                ToGuest::BeginSave(label) => save::begin(&label),
                ToGuest::AbortSave => save::abort(),
                ToGuest::SendSave => match save::collect(meter) {
                    Ok((chunks, runtime_state)) => {
                        chunks.into_iter().map(ToHome::Chunk).try_for_each(reply)?;
                        reply(ToHome::SaveSent(Ok(runtime_state.into())))?
                    }
                    Err(failure) => reply(ToHome::SaveSent(Err(failure)))?,
                },
                ToGuest::SendImage(to) => match image::send(&to, ambassador.rti.address()) {
                    Ok(Side::Source(bytes)) => reply(ToHome::ImageSent(Ok(bytes)))?,
                    Err(failure) => reply(ToHome::ImageSent(Err(failure)))?,
                    Ok(Side::Destination(restored)) => {
                        takeover::from_image(*restored, meter);
                        let tick = tick.clone().ok_or(Exit::OutOfTurn)?;
                        link.borrow_mut().begin(tick, waits, totals())?
                    }
                },
                ToGuest::Journal(_) => return Err(Exit::OutOfTurn),
            }
        }
    }
}

/// A signal handler has broken into a call. It may be on its way out, and must not be stopped.
fn answer_signal_handler(call: &Call) -> Outcome {
    match call {
        Call::Service(Service::ResignFederationExecution | Service::Destruct, _) => {
            Ok(Value::Nothing)
        }
        _ => Err(ExceptionKind::ConcurrentAccessAttempted
            .because("another call is under way")
            .into()),
    }
}
