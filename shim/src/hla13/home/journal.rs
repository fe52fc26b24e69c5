//! Records a federate's start-up, so that a guest can repeat it without reaching the RTI.
//!
//! Start-up ends at the first outermost tick with a time advance pending.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use paceline_hla::cxx::{Frame, Marshal, Regions, Returned, catch, observe};
use paceline_hla::{Callback, Role, Service, Thrown, Value};
use paceline_link::FORMAT;
use paceline_link::calls::Entry;
use paceline_link::failure::{Failure, Kind};
use parking_lot::Mutex;

use crate::hla13::ambassador::Ambassador;
use crate::home::launch::Startup;
use crate::measure::meter::Meter;
use crate::system::place::Place;
use crate::system::stdio;
use crate::system::trouble::guarded;

const MOST_MIB: usize = 16;

pub struct Journal {
    recording: AtomicBool,
    state: Mutex<State>,
    /// Told when the journal is discarded, if the federate has no other way to move.
    meter: Option<Arc<Meter>>,
}

enum State {
    Recording(Draft),
    Complete(Arc<Startup>),
    /// The federate cannot move, for this reason.
    Discarded(Failure),
}

struct Draft {
    entries: Vec<Entry>,
    bytes: usize,
    began: Instant,
    /// The threads of the calls under way, innermost last.
    callers: Vec<ThreadId>,
}

impl Journal {
    pub fn new(meter: Option<Arc<Meter>>) -> Self {
        let draft =
            Draft { entries: Vec::new(), bytes: 0, began: Instant::now(), callers: Vec::new() };
        Self { recording: AtomicBool::new(true), state: Mutex::new(State::Recording(draft)), meter }
    }

    #[inline]
    pub fn is_recording(&self) -> bool {
        self.recording.load(Ordering::Relaxed)
    }

    /// The start-up once it is over, or why the federate cannot move.
    pub fn startup(&self) -> Result<Option<Arc<Startup>>, Failure> {
        match &*self.state.lock() {
            State::Recording(_) => Ok(None),
            State::Complete(startup) => Ok(Some(Arc::clone(startup))),
            State::Discarded(failure) => Err(failure.clone()),
        }
    }

    /// Whether its start-up has gone on for this long.
    pub fn has_recorded_for(&self, time: Duration) -> bool {
        matches!(&*self.state.lock(), State::Recording(draft) if draft.began.elapsed() >= time)
    }

    /// The federate can never move by its callbacks.
    pub fn discard(&self, failure: Failure) {
        self.recording.store(false, Ordering::Relaxed);
        if let Some(meter) = &self.meter {
            meter.update(|identity| {
                identity.obstacle = Some(failure.to_string());
                identity.rooted = true;
                identity.carrier = None;
            });
        }
        *self.state.lock() = State::Discarded(failure);
    }

    /// Records the call that `pass` makes.
    ///
    /// # Safety
    /// `frame` must hold a call of this service.
    #[cold]
    pub unsafe fn record_call(
        &self,
        ambassador: &Ambassador,
        regions: &dyn Regions,
        service: Service,
        frame: &Frame,
        pass: impl FnOnce() -> Returned,
    ) -> Returned {
        if service.row().role == Role::Tick
            && ambassador.is_advancing()
            && Place::current() == Place::Outermost
        {
            guarded(|| self.complete());
            return pass();
        }
        let marshal: Marshal = ambassador.marshal(regions);
        // SAFETY: the caller's promise.
        self.add(|| Entry::Call(service, unsafe { marshal.arguments(service.row(), frame) }));
        let returned: Returned = observe(pass, |thrown| self.add(|| Entry::Return(Err(thrown))));
        // SAFETY: the caller's promise.
        self.add(|| Entry::Return(Ok(unsafe { marshal.result(service.row(), frame, returned) })));
        returned
    }

    /// # Safety
    /// `frame` must hold a call of this callback.
    #[cold]
    pub unsafe fn record_callback(
        &self,
        ambassador: &Ambassador,
        regions: &dyn Regions,
        callback: Callback,
        frame: &Frame,
    ) {
        // SAFETY: the caller's promise.
        let arguments = || unsafe { ambassador.marshal(regions).delivered(callback, frame) };
        self.add(|| Entry::Callback(callback, arguments()));
    }

    fn add(&self, entry: impl FnOnce() -> Entry) {
        let add = || {
            let entry: Result<Entry, Thrown> = catch(entry);
            let added = match (&mut *self.state.lock(), entry) {
                (State::Recording(draft), Ok(entry)) => draft.add(entry),
                (_, Err(thrown)) => Err(unsupported(format!(
                    "a call of its start-up could not be recorded: {thrown}"
                ))),
                _ => Ok(()),
            };
            added.unwrap_or_else(|failure| self.discard(failure));
        };
        Place::Shim.visit(|| guarded(add));
    }

    fn complete(&self) {
        let input: stdio::Input = stdio::input();
        if input.had_text {
            return self.discard(unsupported(
                "its start-up reads settings from standard input, which a guest cannot repeat; pass \
                 them as arguments or in a file"));
        }
        let state: &mut State = &mut self.state.lock();
        if let State::Recording(draft) = state {
            let entries: Vec<Entry> = std::mem::take(&mut draft.entries);
            *state = State::Complete(Arc::new(Startup {
                entries,
                took: draft.began.elapsed(),
                input_ended: input.ended,
            }));
        }
        self.recording.store(false, Ordering::Relaxed);
    }
}

impl Draft {
    fn add(&mut self, entry: Entry) -> Result<(), Failure> {
        let thread: ThreadId = std::thread::current().id();
        if self.callers.last().is_some_and(|caller| *caller != thread) {
            return Err(unsupported(
                "two threads call the RTI at once during its start-up; start up on one",
            ));
        }
        match entry {
            Entry::Call(..) => self.callers.push(thread),
            Entry::Return(_) => drop(self.callers.pop()),
            Entry::Callback(..) => {}
        }
        match (self.entries.last(), &entry) {
            // An empty tick is left out.
            (Some(call @ Entry::Call(service, _)), Entry::Return(Ok(Value::Number(_))))
                if service.row().role == Role::Tick =>
            {
                self.bytes -= size(call);
                self.entries.pop();
            }
            _ => {
                self.bytes = self.bytes.saturating_add(size(&entry));
                self.entries.push(entry);
            }
        }
        match self.bytes >> 20 {
            ..MOST_MIB => Ok(()),
            _ => Err(unsupported(format!(
                "it made {MOST_MIB} MiB of RTI calls without once waiting for a time advance; give it time management"
            ))),
        }
    }
}

fn unsupported(reason: impl Into<String>) -> Failure {
    Kind::Unsupported.permanent(reason)
}

/// About what an entry takes in memory.
fn size(entry: &Entry) -> usize {
    FORMAT.encode(entry).map_or(usize::MAX, |frame| frame.len() + 4 * size_of::<Entry>())
}
