//! What stands in the way of moving a federate, from looks at it and from moves that were tried.

use std::sync::Arc;

use paceline_link::failure::Failure;
use parking_lot::Mutex;

use crate::measure::meter::Meter;

pub struct Movability {
    meter: Arc<Meter>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    /// Under `auto`, why its callbacks are tried.
    against_image: Option<String>,
    /// Why its callbacks failed, in a way that another try would most likely repeat.
    obstacle: Option<String>,
    /// What the latest look at the federate found.
    observed: Vec<String>,
    /// What its latest guest found.
    tried: Option<String>,
}

impl Known {
    fn explain(&self, reason: &str) -> String {
        match &self.against_image {
            Some(image) => format!("by image, {image}. By callbacks, {reason}"),
            None => reason.to_owned(),
        }
    }

    fn warning(&self) -> Option<String> {
        let all: Vec<&str> = self.observed.iter().chain(&self.tried).map(String::as_str).collect();
        (!all.is_empty()).then(|| all.join(". Also, "))
    }
}

impl Movability {
    pub fn new(meter: Arc<Meter>) -> Self {
        Self { meter, known: Mutex::default() }
    }

    /// Takes in a look at the federate.
    pub fn observe(&self, against_image: Option<String>, warnings: Vec<String>) {
        let known: &mut Known = &mut self.known.lock();
        known.against_image = against_image;
        known.observed = warnings;
    }

    /// A reason for staying, after that of the carrier that was passed over.
    pub fn explain(&self, reason: &str) -> String {
        self.known.lock().explain(reason)
    }

    /// The same for a failure. It may pass if what stands against the image may.
    pub fn qualify(&self, failure: Failure) -> Failure {
        let known = self.known.lock();
        Failure {
            kind: failure.kind,
            transient: failure.transient || known.against_image.is_some(),
            reason: known.explain(&failure.reason),
        }
    }

    pub fn obstacle(&self) -> Option<String> {
        self.known.lock().obstacle.clone()
    }

    pub fn warning(&self) -> Option<String> {
        self.known.lock().warning()
    }

    /// It stays until a move that a user asks for proves it wrong.
    pub fn set_obstacle(&self, reason: &str) {
        self.known.lock().obstacle = Some(reason.to_owned());
        let obstacle: String = self.explain(reason);
        self.meter.update(|identity| {
            identity.obstacle = Some(obstacle);
            identity.carrier = None;
        });
    }

    /// A guest is fit to take over, and may have a warning.
    pub fn note_fit(&self, from_guest: Option<String>) {
        let warning: Option<String> = {
            let known: &mut Known = &mut self.known.lock();
            known.obstacle = None;
            known.tried = from_guest;
            known.warning()
        };
        self.meter.update(|identity| {
            identity.obstacle = None;
            identity.warning = warning;
        });
    }
}
