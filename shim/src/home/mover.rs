//! Takes a federate through a move, one call at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use paceline_hla::{Callback, Service, Value};
use paceline_link::order::{MessageFile, Order};
use paceline_link::settings::Carrier;
use parking_lot::MutexGuard;

use super::candidate::{Candidate, MoveRequest, Offer, Preparation, Supervisor};
use super::handover::{Arrival, commit, hand_over};
use super::inspect::Way;
use super::journal::Startup;
use super::save_emulation::{Cue, Refusal, Save, Step};
use super::signals::{self, Hold};
use super::{Home, Source};
use crate::guest::Guest;
use crate::hla13::ambassador::Ambassador;
use crate::image::Side;

/// The rest in each tick while a federate that has been asked to save does not.
pub const IDLE: Duration = Duration::from_micros(200);

/// What became of a call.
pub enum Handled {
    /// It is for the RTI.
    Pass,
    Answered,
    /// It was a tick, and the last call of this copy of the federate.
    Moved(Box<Arrival>),
    /// It was a tick, and this process is the copy that was made during it.
    Emigrated(&'static Guest),
}

#[derive(Default)]
pub struct Mover {
    rung: bool,
    phase: Phase,
    save: Save,
    /// After the first commit, the thread that serves guests.
    server: Option<ThreadId>,
    /// The carrier of the first move, which later ones keep to.
    carrier: Option<Carrier>,
}

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    /// The federate runs while a guest starts up.
    Preparing(Preparation),
    /// The guest waits while the federate saves.
    Saving(Box<Candidate>, Instant, Hold),
}

impl Mover {
    /// The controller asks whether the federate can move, and may have left an order.
    pub fn ring(&mut self) {
        self.rung = true;
    }

    fn is_busy(&self) -> bool {
        self.rung || !matches!(self.phase, Phase::Idle) || !self.save.is_quiet()
    }
}

impl Home {
    /// Looks at a call of the current copy of the federate.
    #[cold]
    pub(super) fn intercept(
        &self,
        ambassador: &Ambassador,
        source: &dyn Source,
        service: Service,
        outermost: bool,
    ) -> Handled {
        let mut mover: MutexGuard<Mover> = self.mover.lock();
        if mover.server.is_some_and(|server| server != std::thread::current().id()) {
            // Another thread of the copy that was left behind.
            drop(mover);
            loop {
                std::thread::park();
            }
        }
        let cue = Cue::of(service, outermost);
        if cue == Cue::Tick {
            if let Some(handled) = self.attend(&mut mover, ambassador, source) {
                self.stirred.store(true, Ordering::Relaxed);
                return handled;
            }
        } else if ambassador.is_federation_saving() && mover.save == Save::Owed {
            mover.save = Save::Off;
        }
        if let Err(reason) = signals::check() {
            mover.save.abandon();
            self.give_up(&mut mover, source, reason.into());
        }
        let (step, refusal) = mover.save.on(cue, Instant::now());
        if let Some(refusal) = refusal {
            self.give_up(&mut mover, source, refusal);
        }
        let handled: Handled = match step {
            Step::Pass => Handled::Pass,
            Step::Answer => Handled::Answered,
            Step::Idle => {
                MutexGuard::unlocked(&mut mover, || std::thread::sleep(IDLE));
                Handled::Answered
            }
            Step::Deliver(callback) => {
                let arguments: Vec<Value> = match (&mover.phase, callback) {
                    (Phase::Saving(candidate, ..), Callback::InitiateFederateSave) => {
                        vec![Value::text(candidate.move_request.label())]
                    }
                    _ => Vec::new(),
                };
                self.stirred.store(true, Ordering::Relaxed);
                if let Some(thrown) =
                    MutexGuard::unlocked(&mut mover, || source.deliver(callback, arguments))
                {
                    mover.save.abandon();
                    self.give_up(
                        &mut mover,
                        source,
                        format!("its {} threw {thrown}", callback.row().name).into(),
                    );
                }
                Handled::Answered
            }
            Step::Done => self.pause(&mut mover, ambassador, source),
        };
        self.stirred.store(mover.is_busy() || mover.server.is_some(), Ordering::Relaxed);
        handled
    }

    /// At an outermost tick: takes an order, or begins the pause once the destination is ready.
    fn attend(
        &self,
        mover: &mut Mover,
        ambassador: &Ambassador,
        source: &dyn Source,
    ) -> Option<Handled> {
        match &mover.phase {
            Phase::Idle if mover.rung => self.take_order(mover, ambassador, source),
            Phase::Preparing(preparation) if preparation.is_over() => mover.phase = Phase::Idle,
            Phase::Preparing(preparation) if mover.save.is_quiet() => {
                match preparation
                    .take(ambassador.is_advancing() && !ambassador.is_federation_saving())?
                {
                    Offer::Guest(candidate) => {
                        source.watch(&candidate.move_request.label());
                        (mover.phase, mover.save) = (
                            Phase::Saving(candidate, Instant::now(), Hold::begin().limited()),
                            Save::Starting,
                        );
                    }
                    Offer::Restorer(move_request, supervisor) => {
                        if let Phase::Preparing(preparation) = std::mem::take(&mut mover.phase) {
                            preparation.end();
                        }
                        return Some(self.send_image(
                            mover,
                            ambassador,
                            source,
                            move_request,
                            *supervisor,
                        ));
                    }
                }
            }
            _ => {}
        }
        None
    }

    fn take_order(&self, mover: &mut Mover, ambassador: &Ambassador, source: &dyn Source) {
        mover.rung = false;
        let (way, inspection) = self.inspect(ambassador, source, mover.carrier);
        let startup: Result<Option<Arc<Startup>>, String> = match way {
            // The order is left where it is, and the controller rings again or withdraws it.
            Ok(Way::NotYet) => return,
            Ok(Way::Image) => Ok(None),
            Ok(Way::Callbacks(startup)) => Ok(Some(startup)),
            Err(reason) => Err(reason),
        };
        let Some(record) = ambassador.meter.record() else { return };
        let Ok(Some(order)) = Order::take(record.path()) else { return };
        let move_request = MoveRequest {
            order,
            record: record.path().to_owned(),
            outlook: Arc::clone(&self.outlook),
        };
        let startup = startup.and_then(|startup| move_request.heed_warning().map(|()| startup));
        match startup
            .and_then(|startup| Preparation::begin(move_request.clone(), startup, inspection))
        {
            Ok(preparation) => mover.phase = Phase::Preparing(preparation),
            Err(reason) => move_request.report(Err(reason)),
        }
    }

    fn send_image(
        &self,
        mover: &mut Mover,
        ambassador: &Ambassador,
        source: &dyn Source,
        move_request: MoveRequest,
        supervisor: Supervisor,
    ) -> Handled {
        let began = Instant::now();
        let hold = Hold::begin();
        let arrival: Result<Arrival, Refusal> = match source.send_image(&move_request.order) {
            Ok(Side::Destination(guest)) => {
                supervisor.abandon();
                return Handled::Emigrated(guest);
            }
            Ok(Side::Source(bytes)) => Candidate::call(move_request.clone(), supervisor)
                .map_err(Refusal::from)
                .and_then(|guest| commit(ambassador, guest, None, bytes, began)),
            Err(reason) => Err(reason.into()),
        };
        self.conclude(mover, &move_request, hold, Carrier::Image, arrival)
    }

    /// The federate has saved and is back in a tick.
    fn pause(&self, mover: &mut Mover, ambassador: &Ambassador, source: &dyn Source) -> Handled {
        let Phase::Saving(candidate, began, hold) = std::mem::take(&mut mover.phase) else {
            return Handled::Pass;
        };
        let move_request: MoveRequest = candidate.move_request.clone();
        let arrival: Result<Arrival, Refusal> =
            hand_over(self, ambassador, source, *candidate, began);
        self.conclude(mover, &move_request, hold, Carrier::Callbacks, arrival)
    }

    fn conclude(
        &self,
        mover: &mut Mover,
        move_request: &MoveRequest,
        hold: Hold,
        carrier: Carrier,
        arrival: Result<Arrival, Refusal>,
    ) -> Handled {
        match arrival {
            Ok(arrival) => {
                hold.keep();
                (mover.server, mover.carrier) = (Some(std::thread::current().id()), Some(carrier));
                Handled::Moved(arrival.into())
            }
            Err(refusal) => {
                self.refuse(move_request, refusal);
                Handled::Pass
            }
        }
    }

    fn give_up(&self, mover: &mut Mover, source: &dyn Source, refusal: Refusal) {
        if let Phase::Saving(candidate, ..) = &mover.phase {
            source.unwatch();
            self.refuse(&candidate.move_request, refusal);
            mover.phase = Phase::Idle;
        }
    }

    fn refuse(&self, move_request: &MoveRequest, Refusal { reason, lasting }: Refusal) {
        if lasting {
            self.journal.spoil(reason.clone());
            self.outlook.obstruct(&reason);
        }
        move_request.report(Err(reason));
    }
}
