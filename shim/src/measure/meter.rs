//! Drives one ambassador's monitor, and keeps its record up to date.

use paceline_link::settings;
use paceline_monitor::{
    Event, Identity, Lap, Monitor, Nanos, Record, Request, RuntimeDir, Stopwatch, TimeManagement,
    Totals,
};
use parking_lot::Mutex;

use crate::system::locally::locally;
use crate::system::place::Place;
use crate::system::replaceable::Replaceable;
use crate::system::state::{self, Generation};
use crate::system::trouble::{Trouble, guarded};

pub struct Meter {
    /// Contended only if two threads call one ambassador at once.
    running: Mutex<Running>,
    identity: Mutex<Identity>,
    record: Replaceable<OwnRecord>,
}

/// A record, and the process that may touch it. It is mapped in no forked child and no image's copy.
struct OwnRecord {
    /// `None` if it could not be made.
    record: Option<Record>,
    owner: Generation,
}

impl Drop for OwnRecord {
    fn drop(&mut self) {
        if let Some(record) = self.record.take_if(|_| self.owner != state::get().generation()) {
            record.abandon();
        }
    }
}

struct Running {
    stopwatch: Stopwatch,
    monitor: Monitor,
    /// Whether the record holds a guest's totals, which this process's own must not replace.
    relayed: bool,
}

/// A call or a callback under way. It ends when dropped, so also when an exception passes.
pub struct Span<'a> {
    meter: &'a Meter,
    end: Event,
}

impl Span<'_> {
    /// The request that it is about has been accepted.
    #[inline]
    pub fn accept(&mut self, request: Request) {
        self.end = Event::Requested(request);
    }
}

/// A time request that is about to be made.
#[derive(Clone, Copy)]
pub struct TimeRequest {
    pub request: Request,
    /// Whether it only repeats the last.
    pub is_poll: bool,
    pub now: Nanos,
}

impl Drop for Span<'_> {
    #[inline]
    fn drop(&mut self) {
        self.meter.observe(|| self.end);
    }
}

impl Meter {
    pub fn new(guest: bool) -> Self {
        let running =
            Running { stopwatch: stopwatch(), monitor: Monitor::default(), relayed: false };
        Self {
            running: Mutex::new(running),
            identity: Mutex::new(Identity {
                pid: std::process::id(),
                guest,
                ..Identity::default()
            }),
            record: Replaceable::empty(),
        }
    }

    /// Begins a span with the event that `begin` finds.
    #[inline]
    pub fn span(&self, begin: impl FnOnce() -> Event, end: Event) -> Span<'_> {
        self.observe(begin);
        Span { meter: self, end }
    }

    /// Begins the span of a time request, whose time `read` finds.
    #[inline]
    pub fn request(
        &self,
        read: impl FnOnce() -> Option<Request>,
    ) -> (Span<'_>, Option<TimeRequest>) {
        let request = self.with_running(|running, now| {
            self.account(running, now, Event::Entered);
            read().map(|request| TimeRequest {
                request,
                is_poll: running.monitor.is_poll(request),
                now,
            })
        });
        (Span { meter: self, end: Event::Left }, request)
    }

    #[inline]
    fn observe(&self, event: impl FnOnce() -> Event) {
        self.with_running(|running, now| {
            let event: Event = event();
            self.account(running, now, event);
            Some(())
        });
    }

    #[inline]
    fn with_running<T>(&self, work: impl FnOnce(&mut Running, Nanos) -> Option<T>) -> Option<T> {
        Place::Shim.visit(|| guarded(|| work(&mut self.running.lock(), Nanos::now())))?
    }

    #[inline(never)]
    fn account(&self, running: &mut Running, now: Nanos, event: Event) {
        let record: Option<&Record> = self.record();
        running.monitor.set_interval(record.map_or(0, |record| record.pace().interval));
        let lap: Lap = running.monitor.lap(&mut running.stopwatch, now, Nanos::cpu);
        running.monitor.observe(lap, event);
        if let Some(record) = record.filter(|_| !running.relayed) {
            record.set_totals(running.monitor.totals());
        }
    }

    /// In a home: publishes what its guest has counted.
    pub fn relay(&self, totals: &Totals) {
        let mut running = self.running.lock();
        running.relayed = true;
        if let Some(record) = self.record() {
            record.set_totals(totals);
        }
    }

    #[inline]
    pub fn record(&self) -> Option<&Record> {
        let own = self.record.get()?;
        own.record.as_ref().filter(|_| own.owner == state::get().generation())
    }

    /// Makes a call on the RTI, and counts it under the adapter's number for its service.
    #[inline]
    pub fn count_call<T>(&self, service: usize, call: impl FnOnce() -> T) -> T {
        match self.record() {
            Some(record) => record.traffic().call(service, call),
            None => call(),
        }
    }

    /// The same, for a service that only delivers callbacks.
    #[inline]
    pub fn count_poll<T>(&self, service: usize, call: impl FnOnce() -> T) -> T {
        match self.record() {
            Some(record) => record.traffic().poll(service, call),
            None => call(),
        }
    }

    #[inline]
    pub fn count_callback(&self, is_grant: bool) {
        if let Some(record) = self.record() {
            record.traffic().callback(is_grant);
        }
    }

    pub fn totals(&self) -> Totals {
        *self.running.lock().monitor.totals()
    }

    pub fn monitor(&self) -> Monitor {
        self.running.lock().monitor.clone()
    }

    /// In a home, it names that home for the guest that takes over.
    pub fn identity(&self) -> Identity {
        let identity = self.identity.lock().clone();
        match self.record().filter(|_| !identity.guest).and_then(Record::host) {
            Some(host) => Identity { home: Some((host, identity.pid)), ..identity },
            None => identity,
        }
    }

    #[inline]
    pub fn time_management(&self) -> TimeManagement {
        self.identity.lock().time_management
    }

    /// Some federates set their lookahead at every step, so an unchanged one is not published again.
    pub fn update_time_management(&self, change: impl FnOnce(&mut TimeManagement)) {
        let before = self.time_management();
        let mut after = before;
        change(&mut after);
        if after != before {
            self.update(|identity| identity.time_management = after);
        }
    }

    pub fn update(&self, change: impl FnOnce(&mut Identity)) {
        let identity: &mut Identity = &mut self.identity.lock();
        change(identity);
        if let Some(record) = self.record() {
            record.set_identity(identity);
        }
    }

    /// The federate has joined. A guest gets its record only when it takes over.
    pub fn joined(&self, name: Vec<u8>, federation: Vec<u8>) {
        self.update(|identity| {
            identity.name = name;
            identity.federation = federation;
            identity.joined = true;
            identity.time_management = TimeManagement::OFF;
        });
        if !self.identity().guest && self.record.get().is_none() {
            self.publish();
        }
    }

    /// A guest takes over, inside a tick, where the federate's last copy stopped.
    pub fn take_over(&self, identity: Identity, monitor: Option<Box<Monitor>>) {
        let monitor: Monitor = monitor.map_or_else(|| self.monitor(), |monitor| *monitor);
        self.update(|ours| {
            *ours = Identity { pid: std::process::id(), guest: true, away: None, ..identity }
        });
        {
            let running: &mut Running = &mut self.running.lock();
            running.stopwatch = stopwatch();
            running.monitor = monitor.resumed();
        }
        self.publish();
        self.observe(|| Event::Entered);
    }

    fn publish(&self) {
        guarded(|| {
            let record = locally(|| self.make_record());
            self.record.replace(OwnRecord { record, owner: state::get().generation() });
        });
    }

    fn make_record(&self) -> Option<Record> {
        let dir = RuntimeDir::choose(None);
        let identity: Identity = self.identity();
        let place = dir.path().display();
        let record: Record = dir
            .prepare()
            .and_then(|()| Record::create(&dir.new_record(), &identity))
            .inspect_err(|error| {
                Trouble::NoRecord.report(format_args!(
                    "cannot keep a record in {place}: {error}; the federate runs unmanaged"
                ))
            })
            .ok()?;
        if let Some(path) = std::env::var_os(settings::KEEP_RECORD).filter(|_| !identity.guest) {
            // The first federate of a command gets the path itself, and later ones a name beside it.
            let _ = std::fs::hard_link(record.path(), &path).or_else(|_| {
                let name = record.path().file_name().unwrap_or_default();
                std::fs::hard_link(record.path(), std::path::Path::new(&path).with_file_name(name))
            });
        }
        if !dir.has_controller() && !identity.guest {
            Trouble::NoController.report(format_args!(
                "no controller runs in {place}, so the federate is only measured until one starts"
            ));
            // With no controller to do it, each federate clears away the records of dead ones.
            dir.live_records();
        }
        Some(record)
    }
}

fn stopwatch() -> Stopwatch {
    Stopwatch::new(Nanos::now(), Nanos::cpu())
}
