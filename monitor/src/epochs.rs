//! Cuts a run into epochs at its time requests, and keeps the clean ones.
//!
//! The rule for optimistic federates is that of Li, Cai, Turner, Li, Ta and Goh, "Adaptive Resource
//! Provisioning Mechanism in VEEs": an epoch is dropped when a message or a retraction arrives with
//! a timestamp before its end, and so is the epoch that performs the rollback. They report an epoch
//! in the interval in which it ends, as `Totals::fresh` does. It is settled once a grant passes it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::{Clean, Nanos, SimTime, Totals};

/// The most CPU time that one turn of a polling loop takes outside the RTI, a short sleep included.
pub(crate) const POLL: Nanos = Nanos::micros(25);

/// Both queues have a fixed size, so that memory is flat. Past it, the oldest epoch counts early
/// and the oldest message is forgotten.
const MOST_EPOCHS: usize = 1024;
const MOST_MESSAGES: usize = 4096;

/// Names a delivered message, so that its retraction can be dated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MessageId(pub u64, pub u64);

/// A request to advance time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// The federate will compute up to whatever time it is granted, this one at the most.
    Conservative(SimTime),
    /// The federate has computed up to this time, and may have to roll back.
    Optimistic(SimTime),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Epoch {
    begin: SimTime,
    end: SimTime,
    cpu: Nanos,
    wall: Nanos,
    clean: bool,
    /// The control interval in which it ended.
    interval: u64,
}

impl Epoch {
    /// What it adds to the sums of clean epochs.
    fn sums(&self) -> Clean {
        let Self { begin, end, cpu, wall, clean, .. } = *self;
        if clean { Clean { advance: end - begin, cpu, wall } } else { Clean::default() }
    }
}

/// The epoch that is under way.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Open {
    request: Option<Request>,
    begin: Option<SimTime>,
    cpu: Nanos,
    /// The part of `cpu` since the latest request, which may yet turn out to be polling.
    unproven: Nanos,
    wall: Nanos,
    rolls_back: bool,
    disturbed: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Epochs {
    pub(crate) totals: Totals,
    pub(crate) interval: u64,
    open: Open,
    /// Closed epochs that a message could still roll back, oldest first.
    unsettled: VecDeque<Epoch>,
    delivered: VecDeque<(MessageId, SimTime)>,
}

impl Epochs {
    /// Makes all the room that will be needed, and keeps the open epoch from counting.
    pub(crate) fn resume(&mut self) {
        self.unsettled.reserve_exact(MOST_EPOCHS.saturating_sub(self.unsettled.len()));
        self.delivered.reserve_exact(MOST_MESSAGES.saturating_sub(self.delivered.len()));
        self.open.disturbed = true;
    }

    #[inline]
    pub(crate) fn spend(&mut self, wall: Nanos, compute: Nanos) {
        self.open.wall += wall;
        self.open.cpu += compute;
        self.open.unproven += compute;
        self.totals.compute += compute;
    }

    pub(crate) fn request(&mut self, request: Request) {
        match request {
            Request::Optimistic(time) if time.0.is_finite() => self.reach(time),
            // A request for infinity says nothing of how far the federate is, but its grant will.
            Request::Optimistic(time) | Request::Conservative(time) => {
                if let (Some(Request::Conservative(_)), Some(end)) =
                    (self.open.request, self.totals.time)
                    && let Some(epoch) = self.close(end)
                {
                    self.settle(epoch);
                }
                self.begin(Request::Conservative(time));
                self.totals.awaited = Some(time);
            }
        }
    }

    pub(crate) fn grant(&mut self, time: SimTime) {
        if !matches!(self.open.request, Some(Request::Optimistic(_))) {
            self.totals.time = Some(time).filter(|time| time.0.is_finite()).or(self.totals.time);
            self.totals.awaited = None;
        }
        while let Some(epoch) = self.unsettled.front().copied().filter(|epoch| epoch.end <= time) {
            self.unsettled.pop_front();
            self.settle(epoch);
        }
        while self.delivered.front().is_some_and(|(_, stamp)| *stamp < time) {
            self.delivered.pop_front();
        }
    }

    pub(crate) fn message(&mut self, id: MessageId, stamp: SimTime) {
        if matches!(self.open.request, Some(Request::Optimistic(_))) {
            if self.delivered.len() == MOST_MESSAGES {
                self.delivered.pop_front();
            }
            self.delivered.push_back((id, stamp));
            self.roll_back_to(stamp);
        }
    }

    pub(crate) fn retraction(&mut self, id: MessageId) {
        match self.delivered.iter().rfind(|(delivered, _)| *delivered == id) {
            Some((_, stamp)) => self.roll_back_to(*stamp),
            None => self.open.disturbed = true,
        }
    }

    /// Whether an optimistic request for this time would follow no work at all.
    pub(crate) fn repeats(&self, time: SimTime) -> bool {
        self.open.begin == Some(time) && !self.open.rolls_back && self.open.unproven < POLL
    }

    /// Whether an optimistic federate has repeated a request, and has not moved since.
    #[inline]
    pub(crate) fn is_flushing_idly(&self) -> bool {
        matches!(self.open.request, Some(Request::Optimistic(_))) && self.totals.awaited.is_some()
    }

    /// An optimistic federate has computed up to `end`.
    fn reach(&mut self, end: SimTime) {
        if self.open.begin == Some(end) && !self.open.rolls_back {
            // The epoch goes on. Unless real work at one timestamp came before it, this was a poll.
            if self.repeats(end) {
                self.totals.compute = self.totals.compute - self.open.unproven;
                self.open.cpu = self.open.cpu - self.open.unproven;
                self.totals.awaited = Some(end);
            }
            self.open.request = Some(Request::Optimistic(end));
            self.open.unproven = Nanos(0);
            return;
        }
        self.roll_back_to(end);
        if let Some(mut epoch) = self.close(end) {
            if self.open.rolls_back {
                // It restored a state and coasted forward. Its new ground is valued at the usual cost.
                let useful: Nanos = self.usual_cpu(epoch.end - epoch.begin).min(epoch.cpu);
                self.totals.wasted += epoch.cpu - useful;
                epoch.cpu = useful;
            }
            if self.unsettled.len() == MOST_EPOCHS
                && let Some(oldest) = self.unsettled.pop_front()
            {
                self.settle(oldest);
            }
            self.unsettled.push_back(epoch);
        }
        self.totals.time = Some(end);
        self.totals.awaited = None;
        self.begin(Request::Optimistic(end));
    }

    fn roll_back_to(&mut self, stamp: SimTime) {
        if self.open.begin.is_none_or(|begin| stamp >= begin) {
            return;
        }
        self.totals.rollbacks += u64::from(!self.open.rolls_back);
        self.open.rolls_back = true;
        self.open.begin = Some(stamp);
        self.totals.time = Some(stamp);
        self.totals.awaited = None;
        while let Some(epoch) = self.unsettled.back_mut().filter(|epoch| epoch.end > stamp) {
            if epoch.interval == self.interval {
                self.totals.fresh = self.totals.fresh.since(epoch.sums());
            }
            if epoch.begin >= stamp {
                self.totals.wasted += epoch.cpu;
                self.unsettled.pop_back();
            } else {
                let undone: Nanos =
                    epoch.cpu.scaled((epoch.end - stamp).0 / (epoch.end - epoch.begin).0);
                self.totals.wasted += undone;
                *epoch = Epoch { end: stamp, cpu: epoch.cpu - undone, clean: false, ..*epoch };
            }
        }
    }

    /// The open epoch, if it began at a request and time has not been set back under it.
    fn close(&mut self, end: SimTime) -> Option<Epoch> {
        let Open { request, begin, cpu, wall, rolls_back, disturbed, .. } = self.open;
        let begin: SimTime = request.and(begin).filter(|begin| *begin <= end)?;
        let epoch = Epoch {
            begin,
            end,
            cpu,
            wall,
            clean: !rolls_back && !disturbed,
            interval: self.interval,
        };
        self.totals.fresh = self.totals.fresh.plus(epoch.sums());
        Some(epoch)
    }

    fn begin(&mut self, request: Request) {
        self.open = Open { request: Some(request), begin: self.totals.time, ..Open::default() };
    }

    fn settle(&mut self, epoch: Epoch) {
        self.totals.settled = self.totals.settled.plus(epoch.sums());
    }

    fn usual_cpu(&self, advance: SimTime) -> Nanos {
        let latest: Option<&Epoch> = self.unsettled.iter().rfind(|epoch| epoch.clean);
        let cost: Option<f64> = latest.map_or(self.totals.settled, Epoch::sums).cost();
        cost.map_or(Nanos(u64::MAX), |cost| Nanos((cost * advance.0 * 1e9).round() as u64))
    }
}
