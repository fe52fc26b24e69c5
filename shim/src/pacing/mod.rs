//! When a federate gives its CPU away: while it polls, while it is ahead, and over its cap.
//!
//! All of it happens inside the federate's own ticks and time requests, and only ever delays them.

mod cap;
mod idle;
mod turns;

use std::time::Duration;

use paceline_monitor::{Board, Nanos, Pace, Request, RuntimeDir, SimTime, State};
use parking_lot::Mutex;

use crate::measure::meter::{Meter, TimeRequest};
use crate::system::locally::locally;
use crate::system::trouble::guarded;
use crate::system::{clocks, state};
use cap::Cap;
use idle::Idler;
use turns::Turns;

pub struct Pacer(Mutex<Pacing>);

struct Pacing {
    idler: Idler,
    cap: Cap,
    /// The request that is pending or was last granted.
    last: Option<TimeRequest>,
    /// When the present run of polling flushes began.
    flushing_since: Option<Nanos>,
}

impl Pacer {
    pub fn new() -> Self {
        Self(Mutex::new(Pacing {
            idler: Idler::new(),
            cap: Cap::default(),
            last: None,
            flushing_since: None,
        }))
    }

    #[inline]
    pub fn before_request(&self, meter: &Meter, asked: TimeRequest) {
        self.pace(|pacing| pacing.before_request(meter, asked));
    }

    /// `polls` is true of a tick that returned at once with nothing.
    #[inline]
    pub fn after_tick(&self, meter: &Meter, advancing: bool, polls: bool) {
        if advancing && polls {
            self.pace(|pacing| {
                let now = Nanos::now();
                let pace: Pace = orders(meter, now);
                pacing.cap.observe(pace.cap, now);
                pacing.idler.poll(now, turns(pace).is_some_and(|turns| turns.has_room()));
            });
        } else if !advancing && meter.record().is_some_and(|record| record.pace().seat.is_some()) {
            self.pace(|pacing| pacing.granted(meter));
        }
    }

    /// The federate computes here no more.
    pub fn leave(&self, meter: &Meter) {
        if let Some(turns) = turns(orders(meter, Nanos::now())) {
            turns.seat.clear();
            turns.pass_on();
        }
    }

    /// A second thread, or a signal handler, is not paced while the first is.
    #[inline]
    fn pace(&self, work: impl FnOnce(&mut Pacing)) {
        guarded(|| self.0.try_lock().map(|mut pacing| work(&mut pacing)));
    }
}

impl Pacing {
    fn before_request(&mut self, meter: &Meter, asked: TimeRequest) {
        let pace = orders(meter, asked.now);
        let last: Option<TimeRequest> = self.last.replace(asked);
        self.cap.observe(pace.cap, asked.now);
        self.idler.begin_wait();
        if asked.is_poll {
            let waited: Duration =
                (asked.now - *self.flushing_since.get_or_insert(asked.now)).into();
            let slept: bool =
                self.idler.is_on() && turns(pace).is_some_and(|turns| turns.idle(waited));
            if !slept {
                self.idler.give_way(asked.now, waited);
            }
            return;
        }
        self.flushing_since = None;
        match (turns(pace), asked.request, last.map(|last| last.request)) {
            (Some(turns), Request::Optimistic(time), Some(Request::Optimistic(before)))
                if time.0.is_finite() =>
            {
                turns.seat.set_optimistic(true);
                let management = meter.time_management();
                turns.seat.set_position(Some(time), management.leeway());
                if management.may_be_constrained() {
                    turns.hold_back(time, SimTime((time - before).0.max(0.0)));
                }
            }
            (Some(turns), Request::Conservative(_), _) => {
                turns.seat.set_optimistic(false);
                turns.seat.set_state(State::Blocked);
                turns.pass_on();
            }
            _ => {}
        }
    }

    fn granted(&mut self, meter: &Meter) {
        let Some(asked) = self.last else { return };
        if let Some(turns) = turns(orders(meter, asked.now)) {
            turns.seat.set_position(meter.totals().time, meter.time_management().leeway());
            turns.seat.set_state(State::Running);
            if !asked.is_poll {
                turns.announce();
            }
        }
    }
}

/// The controller's orders, unless they have lapsed.
#[inline]
fn orders(meter: &Meter, now: Nanos) -> Pace {
    meter
        .record()
        .map(|record| record.pace())
        .filter(|pace| clocks::on_this_host(now) < pace.until)
        .unwrap_or_default()
}

#[inline]
fn turns(pace: Pace) -> Option<Turns<'static>> {
    let seat: usize = pace.seat?;
    let board: &Board = state::get()
        .board
        .get_or_init(|| locally(|| Board::open(&RuntimeDir::choose(None).board()).ok()))
        .as_ref()?;
    Some(Turns { board, seat: board.seats().get(seat)? })
}
