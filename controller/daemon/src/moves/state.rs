//! The state of one move, which the thread that runs it shares with those that ask about it.

use std::time::Duration;

use paceline_link::failure::{Failure, Kind, MoveError, Phase};
use paceline_link::order::Moved;
use parking_lot::{Condvar, Mutex};
use tracing::Span;

use crate::protocol::{MoveLabel, Requester};

pub struct Move {
    pub label: MoveLabel,
    pub requester: Requester,
    pub span: Span,
    progress: Mutex<Progress>,
    changed: Condvar,
}

struct Progress {
    /// As far as a controller can see. The home tells of its own phases only with the outcome.
    phase: Phase,
    cancelled: bool,
    ending: Option<Ending>,
}

/// How a move has ended for its controller.
#[derive(Clone, Debug)]
pub enum Ending {
    Moved(Moved),
    /// It is certain that the home will not commit.
    Stayed(MoveError),
    /// The home has given no outcome, so it may still commit.
    Unknown(MoveError),
}

impl Ending {
    pub fn result(&self) -> Result<&Moved, &MoveError> {
        match self {
            Self::Moved(moved) => Ok(moved),
            Self::Stayed(error) | Self::Unknown(error) => Err(error),
        }
    }
}

impl Move {
    pub fn new(label: MoveLabel, requester: Requester) -> Self {
        let progress = Progress { phase: Phase::Admit, cancelled: false, ending: None };
        Self {
            span: label.span(),
            label,
            requester,
            progress: progress.into(),
            changed: Condvar::new(),
        }
    }

    pub fn phase(&self) -> Phase {
        self.progress.lock().phase
    }

    /// Goes on to a phase, and logs what that means.
    pub fn enter(&self, phase: Phase, news: &str) {
        self.progress.lock().phase = phase;
        tracing::debug!(phase = %phase.name(), "{news}");
    }

    /// The error for a failure in the present phase.
    pub fn error(&self, failure: Failure) -> MoveError {
        failure.during(self.phase())
    }

    pub fn is_cancelled(&self) -> bool {
        self.progress.lock().cancelled
    }

    /// The ending of a move that was cancelled before the home had its order.
    pub fn cancelled(&self) -> Ending {
        Ending::Stayed(self.error(Kind::Cancelled.transient("the move was cancelled")))
    }

    /// Sleeps, but wakes if the move is cancelled meanwhile.
    pub fn sleep(&self, time: Duration) {
        self.changed.wait_for(&mut self.progress.lock(), time);
    }

    /// Asks for the move to be given up, and waits for its end.
    pub fn cancel(&self) -> Ending {
        let mut progress = self.progress.lock();
        progress.cancelled = true;
        self.changed.notify_all();
        loop {
            if let Some(ending) = &progress.ending {
                return ending.clone();
            }
            self.changed.wait(&mut progress);
        }
    }

    pub fn end(&self, ending: Ending) {
        self.progress.lock().ending = Some(ending);
        self.changed.notify_all();
    }
}
