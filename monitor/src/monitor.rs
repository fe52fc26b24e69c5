//! Tells a federate's compute from its polling.

use serde::{Deserialize, Serialize};

use crate::epochs::{Epochs, POLL};
use crate::{Lap, MessageId, Nanos, Request, SimTime, Stopwatch, Totals};

/// Something that a federate or its RTI does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// The federate calls the RTI to ask for time or for callbacks.
    Entered,
    /// That call ends, other than as an accepted request.
    Left,
    /// That call ends as an accepted request.
    Requested(Request),
    /// A callback begins that grants this time.
    Granted(SimTime),
    /// A callback begins that delivers a message with this timestamp.
    Message(MessageId, SimTime),
    /// A callback begins that takes a message back.
    Retracted(MessageId),
    /// Any other callback begins.
    Called,
    /// A callback ends.
    Returned,
}

/// Measures one federate. It allocates only when it is made or resumed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Monitor {
    epochs: Epochs,
    /// Calls and callbacks under way. They alternate, so the RTI is running when this is odd.
    depth: u32,
    /// Whether the latest call to the RTI has brought nothing.
    fruitless: bool,
    /// Whether its latest request, if it has made one, is yet to be granted.
    pending: Option<bool>,
    granted: Option<SimTime>,
    /// Whether the latest request has brought anything but the same grant again.
    news: bool,
}

impl Default for Monitor {
    fn default() -> Self {
        Self {
            epochs: Epochs::default(),
            depth: 0,
            fruitless: false,
            pending: None,
            granted: None,
            news: true,
        }
        .resumed()
    }
}

impl Monitor {
    /// The same monitor, ready to go on outside any call, after a gap that it did not see.
    pub fn resumed(mut self) -> Self {
        self.epochs.resume();
        Self { depth: 0, ..self }
    }

    /// Ends a lap of `stopwatch` at `now`, with as much care as this lap needs.
    #[inline]
    pub fn lap(
        &self,
        stopwatch: &mut Stopwatch,
        now: Nanos,
        cpu_clock: impl FnOnce() -> Nanos,
    ) -> Lap {
        // Between two polls a brief preemption would pass for work, and polls can dwarf the work.
        if self.depth == 0 && (self.fruitless || self.epochs.is_flushing_idly()) {
            stopwatch.distrust();
        }
        stopwatch.lap(now, cpu_clock)
    }

    /// Books the lap that `event` ends.
    #[inline]
    pub fn observe(&mut self, lap: Lap, event: Event) {
        let in_rti: bool = self.depth % 2 == 1;
        let polling: bool = in_rti || (self.fruitless && lap.cpu < POLL);
        let compute: Nanos = if polling { Nanos(0) } else { lap.cpu };
        self.epochs.spend(lap.wall, compute);
        // Before its first request it is starting up, and waiting for its peers says nothing of it.
        if self.pending == Some(false) && !matches!(event, Event::Requested(_)) {
            self.epochs.totals.lingered += lap.wall - compute;
        }
        self.depth = match event {
            Event::Left | Event::Requested(_) | Event::Returned => self.depth.saturating_sub(1),
            _ => self.depth + 1,
        };
        self.fruitless = event == Event::Entered || (event == Event::Left && self.fruitless);
        self.news |= matches!(event, Event::Message(..) | Event::Retracted(_) | Event::Called);
        match event {
            Event::Requested(request) => {
                self.pending = Some(true);
                self.news = false;
                self.epochs.request(request);
            }
            Event::Granted(time) => {
                self.pending = self.pending.and(Some(false));
                self.news |= self.granted.replace(time) != Some(time);
                self.epochs.grant(time);
            }
            Event::Message(id, stamp) => self.epochs.message(id, stamp),
            Event::Retracted(id) => self.epochs.retraction(id),
            Event::Entered | Event::Left | Event::Called | Event::Returned => {}
        }
    }

    /// Whether this request would repeat the last, with no work done and nothing new learnt.
    #[inline]
    pub fn is_poll(&self, request: Request) -> bool {
        matches!(request, Request::Optimistic(time) if !self.news && self.epochs.repeats(time))
    }

    /// Names the control interval in which the next events fall.
    #[inline]
    pub fn set_interval(&mut self, interval: u64) {
        self.epochs.interval = interval;
    }

    /// What it has counted.
    #[inline]
    pub fn totals(&self) -> &Totals {
        &self.epochs.totals
    }
}
