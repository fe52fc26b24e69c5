//! Drives one ambassador's monitor, and keeps its record up to date.

use std::mem::ManuallyDrop;
use std::sync::OnceLock;

use paceline_hla::cxx::{Object, TimeReader};
use paceline_hla::{Role, Service};
use paceline_link::settings;
use paceline_monitor::{
    Event, Identity, Lap, Monitor, Nanos, Record, Request, RuntimeDir, SimTime, Stopwatch,
    TimeManagement, Totals,
};
use parking_lot::Mutex;

use crate::files::mirror;
use crate::system::place::Place;
use crate::system::process::Generation;
use crate::system::trouble::{Trouble, guarded};

pub struct Meter {
    /// Contended only if two threads call one ambassador at once.
    running: Mutex<Running>,
    identity: Mutex<Identity>,
    record: OnceLock<Option<OwnRecord>>,
}

/// A record, and the process that may touch it: it is not mapped in a forked child.
struct OwnRecord(ManuallyDrop<Record>, Generation);

impl Drop for OwnRecord {
    fn drop(&mut self) {
        if self.1.is_current() {
            // SAFETY: nothing uses it after this.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
    }
}

struct Running {
    stopwatch: Stopwatch,
    monitor: Monitor,
    clock: Clock,
    /// Whether the record holds a guest's totals, which this process's own must not replace.
    relayed: bool,
}

/// Reads the federate's times.
#[derive(Default)]
pub struct Clock(TimeReader);

impl Clock {
    /// # Safety
    /// `time` must be a `FedTime`.
    #[inline]
    pub unsafe fn read(&mut self, time: Object) -> Option<SimTime> {
        // SAFETY: the caller's promise.
        let read: Option<f64> = unsafe { self.0.read(time) }.ok();
        if read.is_none() {
            Trouble::UnreadableTime.report(format_args!(
                "this federate's FedTime is encoded as neither a float nor an integer, \
                 so its time, speed and cost stay unknown"
            ));
        }
        read.map(SimTime)
    }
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
pub struct Ask {
    pub request: Request,
    /// Whether it only repeats the last.
    pub is_poll: bool,
    pub now: Nanos,
}

impl Drop for Span<'_> {
    #[inline]
    fn drop(&mut self) {
        self.meter.observe(|_| self.end);
    }
}

impl Meter {
    pub fn new(guest: bool) -> Self {
        let running = Running {
            stopwatch: stopwatch(),
            monitor: Monitor::default(),
            clock: Clock::default(),
            relayed: false,
        };
        Self {
            running: Mutex::new(running),
            identity: Mutex::new(Identity {
                pid: std::process::id(),
                guest,
                ..Identity::default()
            }),
            record: OnceLock::new(),
        }
    }

    #[inline]
    pub fn span(&self, begin: impl FnOnce(&mut Clock) -> Event, end: Event) -> Span<'_> {
        self.observe(begin);
        Span { meter: self, end }
    }

    /// Begins the span of a time request, whose time `read` finds.
    #[inline]
    pub fn request(
        &self,
        read: impl FnOnce(&mut Clock) -> Option<Request>,
    ) -> (Span<'_>, Option<Ask>) {
        let ask: Option<Ask> = self.keep_books(|running, now| {
            self.book(running, now, Event::Entered);
            read(&mut running.clock).map(|request| Ask {
                request,
                is_poll: running.monitor.is_poll(request),
                now,
            })
        });
        (Span { meter: self, end: Event::Left }, ask)
    }

    #[inline]
    fn observe(&self, event: impl FnOnce(&mut Clock) -> Event) {
        self.keep_books(|running, now| {
            let event: Event = event(&mut running.clock);
            self.book(running, now, event);
            Some(())
        });
    }

    /// Reads a time outside any span.
    pub fn read_time(&self, read: impl FnOnce(&mut Clock) -> Option<SimTime>) -> Option<SimTime> {
        self.keep_books(|running, _| read(&mut running.clock))
    }

    #[inline]
    fn keep_books<T>(&self, work: impl FnOnce(&mut Running, Nanos) -> Option<T>) -> Option<T> {
        Place::Shim.visit(|| guarded(|| work(&mut self.running.lock(), Nanos::now())))?
    }

    #[inline(never)]
    fn book(&self, running: &mut Running, now: Nanos, event: Event) {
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
        let OwnRecord(record, owner) = self.record.get()?.as_ref()?;
        owner.is_current().then_some(record)
    }

    /// Makes a call on the RTI, and counts it.
    #[inline]
    pub fn count<T>(&self, service: Service, call: impl FnOnce() -> T) -> T {
        match self.record().map(Record::traffic) {
            Some(traffic) if service.row().role == Role::Tick => {
                traffic.poll(service as usize, call)
            }
            Some(traffic) => traffic.call(service as usize, call),
            None => call(),
        }
    }

    pub fn totals(&self) -> Totals {
        *self.running.lock().monitor.totals()
    }

    pub fn monitor(&self) -> Monitor {
        self.running.lock().monitor.clone()
    }

    /// A home's names that home, for the guest that takes it over.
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
    pub fn amend_time_management(&self, change: impl FnOnce(&mut TimeManagement)) {
        let before = self.time_management();
        let mut after = before;
        change(&mut after);
        if after != before {
            self.amend(|identity| identity.time_management = after);
        }
    }

    pub fn amend(&self, change: impl FnOnce(&mut Identity)) {
        let identity: &mut Identity = &mut self.identity.lock();
        change(identity);
        if let Some(record) = self.record() {
            record.set_identity(identity);
        }
    }

    /// The federate has joined. A guest gets its record only when it takes over.
    pub fn joined(&self, name: Vec<u8>, federation: Vec<u8>) {
        self.amend(|identity| {
            (identity.name, identity.federation, identity.joined) = (name, federation, true);
            identity.time_management = TimeManagement::OFF;
        });
        if !self.identity().guest {
            guarded(|| self.record.get_or_init(|| self.publish()));
        }
    }

    /// A guest takes over, inside a tick, where the federate's last copy stopped.
    pub fn take_over(&self, identity: Identity, monitor: Option<Box<Monitor>>) {
        let monitor: Monitor = monitor.map_or_else(|| self.monitor(), |monitor| *monitor);
        self.amend(|ours| {
            *ours = Identity { pid: std::process::id(), guest: true, away: None, ..identity }
        });
        {
            let running: &mut Running = &mut self.running.lock();
            (running.stopwatch, running.monitor) = (stopwatch(), monitor.resumed());
        }
        guarded(|| self.record.get_or_init(|| self.publish()));
        self.observe(|_| Event::Entered);
    }

    /// # Safety
    /// Nothing may be using the record.
    pub unsafe fn forget_record(&self) {
        // SAFETY: the caller's promise. The record is read once, and its cell never drops it.
        unsafe {
            if let Some(Some(OwnRecord(record, _))) = self.record.get() {
                std::ptr::read::<Record>(&**record).abandon();
            }
            crate::system::process::forget(&self.record)
        }
    }

    fn publish(&self) -> Option<OwnRecord> {
        mirror::locally(|| self.make_record())
    }

    fn make_record(&self) -> Option<OwnRecord> {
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
        Some(OwnRecord(ManuallyDrop::new(record), Generation::current()))
    }
}

fn stopwatch() -> Stopwatch {
    Stopwatch::new(Nanos::now(), Nanos::cpu())
}
