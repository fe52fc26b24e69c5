//! How a federate has lately used the CPU, and whether it keeps to the wall clock.

use paceline_monitor::{Nanos, run_delay};

use super::sleep::Sleep;
use crate::host::registry::Member;
use crate::system::cpus::Cpus;
use crate::system::processes;

/// Long enough for the kernel's coarse counters, and for a few of a federate's frames.
const WINDOW: Nanos = Nanos::micros(250_000);

/// One that falls behind its clock stops sleeping, just when slowing it would hurt most.
const REMEMBERED: Nanos = Nanos::micros(60_000_000);

/// A window that has ended.
#[derive(Clone, Copy)]
pub struct Span {
    end: Nanos,
    /// What a hypervisor took from the federates' CPUs, which they cannot tell from sleep.
    stolen: Nanos,
    /// That, as a part of all those CPUs' time.
    stolen_part: f64,
}

pub struct Window {
    cpus: Cpus,
    began: Nanos,
    stolen: Nanos,
}

impl Window {
    pub fn new(cpus: Cpus) -> Self {
        Self { began: Nanos::now(), stolen: cpus.times().stolen, cpus }
    }

    /// Begins again, if the federates now run on other CPUs.
    pub fn watch(&mut self, cpus: Cpus) {
        if cpus != self.cpus {
            *self = Self::new(cpus);
        }
    }

    /// Ends it and begins the next, if it is time.
    pub fn close(&mut self) -> Option<Span> {
        let before: Self = (Nanos::now() - self.began >= WINDOW)
            .then(|| std::mem::replace(self, Self::new(self.cpus.clone())))?;
        let stolen: Nanos = self.stolen - before.stolen;
        let count = self.cpus.count() as f64;
        Some(Span {
            end: self.began,
            stolen: stolen.scaled(1.0 / count.min(2.0)),
            stolen_part: stolen.seconds() / count / (self.began - before.began).seconds(),
        })
    }
}

#[derive(Clone, Copy)]
struct Reading {
    at: Nanos,
    cpu: Nanos,
    /// Of its main thread, if the kernel says.
    delay: Option<Nanos>,
    lingered: Nanos,
}

impl Reading {
    fn of(member: &Member) -> Self {
        let pid: i32 = member.pid();
        let lingered: Nanos = member.record.totals().lingered;
        Self {
            at: Nanos::now(),
            cpu: processes::cpu(pid),
            delay: run_delay(format!("/proc/{pid}/schedstat").as_ref()),
            lingered,
        }
    }
}

pub struct CpuProfile {
    last: Reading,
    /// The cores that it used.
    pub used: f64,
    /// The most cores that it has kept busy, and at least one.
    pub width: usize,
    /// The part of its time in which it waited for a CPU.
    pub delayed: f64,
    /// The part of its CPUs' time that a hypervisor took.
    pub stolen: f64,
    sleep: Sleep,
    wall_paced_until: Nanos,
}

impl CpuProfile {
    pub fn of(member: &Member) -> Self {
        Self {
            last: Reading::of(member),
            used: 0.0,
            width: 1,
            delayed: 0.0,
            stolen: 0.0,
            sleep: Sleep::default(),
            wall_paced_until: Nanos(0),
        }
    }

    pub fn is_wall_paced(&self) -> bool {
        self.last.at < self.wall_paced_until
    }

    pub fn review(&mut self, member: &Member, span: Span) {
        if span.end - self.last.at < WINDOW.scaled(0.5) {
            return;
        }
        let before: Reading = std::mem::replace(&mut self.last, Reading::of(member));
        let Reading { at, cpu, delay, lingered } = self.last;
        let length: Nanos = at - before.at;
        let delay: Nanos = delay.unwrap_or_default() - before.delay.unwrap_or_default();
        self.used = (cpu - before.cpu).seconds() / length.seconds();
        self.delayed = delay.seconds() / length.seconds();
        self.stolen = span.stolen_part;
        self.width = self.width.max(self.used.round() as usize);
        if self.sleep.shows(length, lingered - before.lingered, delay + span.stolen) {
            self.wall_paced_until = at + REMEMBERED;
        }
    }
}
