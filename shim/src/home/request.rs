//! An order that a home has taken: how far the move has come, whether it may go on, and its outcome.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use paceline_link::failure::{Failure, Kind, Phase};
use paceline_link::order::{Cancel, MessageFile, MoveOutcome, Moved, Order};
use parking_lot::Mutex;

use super::hold::Expiry;
use super::movability::Movability;

/// Each ends with one call of [`report`](Self::report).
pub struct MoveRequest {
    pub order: Order,
    pub movability: Arc<Movability>,
    /// That of the hold on signals, during a save and its restore.
    pub expiry: Arc<Expiry>,
    /// The record, beside which the controller and the home post their messages.
    record: PathBuf,
    /// Each phase so far, and when it began.
    phases: Mutex<Vec<(Phase, Instant)>>,
    cancelled: AtomicBool,
}

impl MoveRequest {
    /// The order that waits beside this record, if there is one.
    pub fn take(record: &Path, movability: &Arc<Movability>) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            order: Order::take(record).ok()??,
            movability: Arc::clone(movability),
            expiry: Arc::default(),
            record: record.to_owned(),
            phases: Mutex::new(vec![(Phase::Order, Instant::now())]),
            cancelled: AtomicBool::new(false),
        }))
    }

    /// The label of the save. Federates build file names from it.
    pub fn label(&self) -> String {
        format!("paceline{:016x}", self.order.id)
    }

    pub fn enter(&self, phase: Phase) {
        self.phases.lock().push((phase, Instant::now()));
    }

    /// Fails once a signal or the controller has called the move off. Every wait asks this.
    pub fn check(&self) -> Result<(), Failure> {
        self.expiry.check()?;
        if Cancel::is_posted(&self.record)
            && matches!(Cancel::take(&self.record), Ok(Some(Cancel { id })) if id == self.order.id)
        {
            self.cancelled.store(true, Ordering::Relaxed);
        }
        if self.cancelled.load(Ordering::Relaxed) {
            return Err(Kind::Cancelled.transient("the move was cancelled"));
        }
        Ok(())
    }

    /// Only a user can have a federate moved in spite of a warning.
    pub fn check_warning(&self) -> Result<(), Failure> {
        match self.movability.warning() {
            Some(warning) if !self.order.by_user => Err(Kind::Warning
                .transient(format!("only `paceline migrate` moves it, because {warning}"))),
            _ => Ok(()),
        }
    }

    pub fn report(&self, result: Result<Moved, Failure>) {
        let mut phases = Vec::new();
        let mut end = Instant::now();
        for &(phase, began) in self.phases.lock().iter().rev() {
            phases.insert(0, (phase, end - began));
            end = began;
        }
        let last = phases.last().map_or(Phase::Order, |(phase, _)| *phase);
        let result = result.map_err(|failure| self.movability.qualify(failure).during(last));
        // If this fails, the controller gives up waiting, and the record shows where the federate is.
        let _ = MoveOutcome { id: self.order.id, result, phases }.post(&self.record);
    }
}

/// For a thread of the shim's that could not be started.
pub fn no_thread(error: std::io::Error) -> Failure {
    Kind::System.transient(format!("it cannot start a thread: {error}"))
}
