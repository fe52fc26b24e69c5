//! Takes a federate through a move, one of its calls at a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;
use std::time::Instant;

use paceline_hla::{Callback, Role, Service, Value};
use paceline_link::calls::{Call, ToGuest};
use paceline_link::failure::{Failure, Kind, Phase};
use paceline_link::settings::Carrier;
use parking_lot::{Mutex, MutexGuard};

use super::executor::Executor;
use super::inspect::{Inspector, Way};
use super::restore::restore;
use super::save_emulation::{Action, Called, IDLE, Save};
use super::source::Source;
use crate::hla13::ambassador::Ambassador;
use crate::hla13::guest;
use crate::home::candidate::{Candidate, SupervisorLink};
use crate::home::commit::{Committed, Transfer, commit};
use crate::home::hold::Hold;
use crate::home::preparation::{Preparation, Ready};
use crate::home::request::MoveRequest;
use crate::image::Side;

const NO_FILES: &str = "it acknowledges a save but writes no file, so a restore would restart it; \
                        have it write its state";

/// What became of a call.
pub enum Handled {
    /// It is for the RTI.
    Pass,
    Answered,
    /// It was a tick, and the last call of this copy of the federate.
    Moved(Box<Arrival>),
    /// It was a tick, and this process is the guest that an image has made during it.
    Restored,
}

/// A guest that has become the federate, and where it goes on from.
pub struct Arrival {
    pub guest: Committed,
    /// Standard input that the C library of the last copy had read ahead.
    pub typed_ahead: Vec<u8>,
    /// The tick that it is in, if it has told us already.
    pub tick: Option<Call>,
}

pub struct Mover {
    executor: Arc<Executor>,
    inspector: Inspector,
    /// Whether a move is under way or done, so that every call needs a look.
    active: AtomicBool,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    /// The controller asks whether the federate can move, and may have left an order.
    notified: bool,
    stage: Stage,
    save: Save,
    /// After the first commit, the thread that serves guests.
    server: Option<ThreadId>,
    /// The carrier of the first move, which later ones keep to.
    carrier: Option<Carrier>,
}

#[derive(Default)]
enum Stage {
    #[default]
    Idle,
    /// The federate runs while the destination gets ready.
    Preparing(Preparation),
    /// A guest waits while the federate saves.
    Saving { candidate: Box<Candidate>, paused_at: Instant, hold: Hold },
}

impl Mover {
    pub fn new(executor: Arc<Executor>, inspector: Inspector) -> Self {
        Self { executor, inspector, active: AtomicBool::new(false), progress: Mutex::default() }
    }

    #[inline]
    pub fn is_active(&self) -> bool {
        self.active.load(Ordering::Relaxed)
    }

    /// Whether [`intercept`](Self::intercept) must see this call. At a tick it listens for the controller.
    #[inline]
    pub fn wants(&self, ambassador: &Ambassador, service: Service) -> bool {
        let has_rung = || ambassador.meter.record().is_some_and(|record| record.has_rung());
        match service.row().role {
            Role::Save => true,
            Role::Tick if has_rung() => {
                self.progress.lock().notified = true;
                true
            }
            _ => self.is_active(),
        }
    }

    /// Looks at a call of the current copy of the federate.
    #[cold]
    pub fn intercept(
        &self,
        ambassador: &Arc<Ambassador>,
        source: &dyn Source,
        service: Service,
        outermost: bool,
    ) -> Handled {
        let progress = self.progress.lock();
        if progress.server.is_some_and(|server| server != std::thread::current().id()) {
            // Another thread of the copy that was left behind.
            drop(progress);
            loop {
                std::thread::park();
            }
        }
        let mut turn = Turn { mover: self, progress, ambassador, source };
        let handled = turn.take(Called::of(service, outermost));
        let Progress { notified, stage, save, server, .. } = &*turn.progress;
        let is_idle = !notified && matches!(stage, Stage::Idle) && save.is_quiet();
        self.active.store(!is_idle || server.is_some(), Ordering::Relaxed);
        handled
    }
}

/// The mover's work during one call.
struct Turn<'a> {
    mover: &'a Mover,
    progress: MutexGuard<'a, Progress>,
    ambassador: &'a Arc<Ambassador>,
    source: &'a dyn Source,
}

impl Turn<'_> {
    fn take(&mut self, called: Called) -> Handled {
        if called == Called::Tick {
            if let Some(handled) = self.at_tick() {
                return handled;
            }
        } else if self.ambassador.is_federation_saving() && self.progress.save == Save::Owed {
            self.progress.save = Save::Off;
        }
        if let Stage::Saving { candidate, .. } = &self.progress.stage
            && let Err(failure) = candidate.request.check()
        {
            self.progress.save.abandon();
            self.give_up_save(failure);
        }
        let (action, failure) = self.progress.save.on(called, Instant::now());
        if let Some(failure) = failure {
            self.give_up_save(failure);
        }
        match action {
            Action::Pass => return Handled::Pass,
            Action::Done => return self.move_by_callbacks(),
            Action::Answer => {}
            Action::Idle => MutexGuard::unlocked(&mut self.progress, || std::thread::sleep(IDLE)),
            Action::Deliver(callback) => self.deliver(callback),
        }
        Handled::Answered
    }

    /// At an outermost tick: takes an order, or begins the pause once the destination is ready.
    fn at_tick(&mut self) -> Option<Handled> {
        match &self.progress.stage {
            Stage::Idle if self.progress.notified => self.take_order(),
            Stage::Preparing(preparation) if preparation.is_over() => {
                self.progress.stage = Stage::Idle
            }
            Stage::Preparing(preparation) if self.progress.save.is_quiet() => {
                let ambassador = self.ambassador;
                let can_save = ambassador.is_advancing() && !ambassador.is_federation_saving();
                match preparation.take(can_save)? {
                    Ready::Guest(candidate) => self.begin_save(candidate),
                    Ready::Restorer(request, supervisor) => {
                        return Some(self.move_by_image(&request, *supervisor));
                    }
                }
            }
            _ => {}
        }
        None
    }

    fn take_order(&mut self) {
        self.progress.notified = false;
        let Mover { inspector, executor, .. } = self.mover;
        let (way, inspection) = inspector.inspect(
            self.ambassador,
            &executor.journal,
            self.source,
            self.progress.carrier,
        );
        let startup = match way {
            // The order is left where it is, and the controller rings again or withdraws it.
            Ok(Way::NotYet) => return,
            Ok(Way::Image) => Ok(None),
            Ok(Way::Callbacks(startup)) => Ok(Some(startup)),
            Err(failure) => Err(failure),
        };
        let Some(record) = self.ambassador.meter.record() else { return };
        let Some(request) = MoveRequest::take(record.path(), &inspector.movability) else { return };
        let begun = startup.and_then(|startup| {
            request.check_warning()?;
            Preparation::begin(Arc::clone(&request), startup, inspection)
        });
        match begun {
            Ok(preparation) => self.progress.stage = Stage::Preparing(preparation),
            Err(failure) => request.report(Err(failure)),
        }
    }

    fn move_by_image(&mut self, request: &Arc<MoveRequest>, supervisor: SupervisorLink) -> Handled {
        if let Stage::Preparing(preparation) = std::mem::take(&mut self.progress.stage) {
            preparation.join();
        }
        let paused_at = Instant::now();
        let hold = Hold::begin();
        // The image travels while it is taken.
        request.enter(Phase::Transfer);
        let committed = match self.source.send_image(&request.order) {
            Ok(Side::Destination(restored)) => {
                supervisor.abandon();
                guest::resume(self.ambassador, *restored);
                return Handled::Restored;
            }
            Ok(Side::Source(bytes)) => {
                request.enter(Phase::Restore);
                Candidate::connect(Arc::clone(request), supervisor).and_then(|candidate| {
                    let transfer = Transfer { paused_at, bytes, monitor: None };
                    commit(&self.ambassador.meter, candidate, transfer)
                })
            }
            Err(failure) => Err(failure),
        };
        let arrival = committed.map(|guest| Arrival { guest, typed_ahead: Vec::new(), tick: None });
        self.conclude(request, hold, Carrier::Image, arrival)
    }

    fn begin_save(&mut self, candidate: Box<Candidate>) {
        candidate.request.enter(Phase::Save);
        self.source.begin_save(&candidate.request.label());
        let paused_at = Instant::now();
        let hold = Hold::begin().expiring(&candidate.request.expiry);
        self.progress.stage = Stage::Saving { candidate, paused_at, hold };
        self.progress.save = Save::Starting;
    }

    /// Delivers a callback of the save protocol. The federate may call services from it.
    fn deliver(&mut self, callback: Callback) {
        let arguments = match (&self.progress.stage, callback) {
            (Stage::Saving { candidate, .. }, Callback::InitiateFederateSave) => {
                vec![Value::text(candidate.request.label())]
            }
            _ => Vec::new(),
        };
        self.mover.active.store(true, Ordering::Relaxed);
        let source = self.source;
        let thrown =
            MutexGuard::unlocked(&mut self.progress, || source.deliver(callback, arguments));
        if let Some(thrown) = thrown {
            self.progress.save.abandon();
            let reason = format!("its {} threw {thrown}", callback.row().name);
            self.give_up_save(Kind::Federate.transient(reason));
        }
    }

    fn give_up_save(&mut self, failure: Failure) {
        if let Stage::Saving { candidate, .. } = &self.progress.stage {
            self.source.abort_save();
            if !failure.transient {
                self.rule_out_callbacks(&failure);
            }
            candidate.request.report(Err(failure));
            self.progress.stage = Stage::Idle;
        }
    }

    /// Its save code cannot work, so it is not asked again.
    fn rule_out_callbacks(&self, failure: &Failure) {
        self.mover.executor.journal.discard(failure.clone());
        self.mover.inspector.movability.set_obstacle(&failure.reason);
    }

    /// The federate has saved and is back in a tick.
    fn move_by_callbacks(&mut self) -> Handled {
        let Stage::Saving { candidate, paused_at, hold } = std::mem::take(&mut self.progress.stage)
        else {
            return Handled::Pass;
        };
        let request = Arc::clone(&candidate.request);
        let arrival = self.send_save(*candidate, paused_at);
        self.conclude(&request, hold, Carrier::Callbacks, arrival)
    }

    /// Until this returns `Ok`, the source is untouched and is still the federate.
    fn send_save(&self, mut candidate: Candidate, paused_at: Instant) -> Result<Arrival, Failure> {
        let (chunks, runtime_state) = self.source.collect_save()?;
        let bytes: u64 = chunks.iter().map(|chunk| chunk.bytes.len() as u64).sum();
        if bytes == 0 {
            let failure = Kind::Federate.permanent(NO_FILES);
            self.rule_out_callbacks(&failure);
            return Err(failure);
        }

        candidate.request.enter(Phase::Transfer);
        for chunk in chunks {
            candidate.request.check()?;
            candidate.send(&ToGuest::Chunk(chunk))?;
        }

        candidate.request.enter(Phase::Restore);
        let tick = restore(&self.mover.executor, self.ambassador, &mut candidate)?;
        let by_user = candidate.request.order.by_user;
        candidate.send(&ToGuest::Check { before: runtime_state.behaviour, by_user })?;
        let transfer = Transfer { paused_at, bytes, monitor: Some(runtime_state.monitor.into()) };
        Ok(Arrival {
            guest: commit(&self.ambassador.meter, candidate, transfer)?,
            typed_ahead: runtime_state.typed_ahead.to_vec(),
            tick: Some(tick),
        })
    }

    fn conclude(
        &mut self,
        request: &MoveRequest,
        hold: Hold,
        carrier: Carrier,
        arrival: Result<Arrival, Failure>,
    ) -> Handled {
        match arrival {
            Ok(arrival) => {
                hold.hand_over();
                self.progress.server = Some(std::thread::current().id());
                self.progress.carrier = Some(carrier);
                Handled::Moved(arrival.into())
            }
            Err(failure) => {
                request.report(Err(failure));
                Handled::Pass
            }
        }
    }
}
