//! Interval timers and POSIX timers.

use std::io;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::tree::error::{Obstacle, Result, Step};
use crate::tree::procfs::{self, Fields};
use crate::tree::trace::remote::Remote;

/// Ids are given in order, so as many timers as this may have to be made to reach one.
const HIGHEST_ID: i32 = 1 << 20;

/// When a timer next expires, and how often after that.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Schedule {
    /// Zero if it is not armed.
    pub left: Duration,
    pub interval: Duration,
}

impl Schedule {
    /// From the kernel's four words, whose fractions count in this unit.
    fn from_words([every, every_part, left, left_part]: [u64; 4], unit: Duration) -> Self {
        let time = |seconds, part| Duration::from_secs(seconds) + unit * part as u32;
        Self { left: time(left, left_part), interval: time(every, every_part) }
    }

    fn to_words(self, unit: Duration) -> [u64; 4] {
        let part = |time: Duration| (time.subsec_nanos() / unit.subsec_nanos()).into();
        [self.interval.as_secs(), part(self.interval), self.left.as_secs(), part(self.left)]
    }

    /// One that was due meanwhile expires at once.
    pub fn after(self, elapsed: Duration) -> Self {
        if self.left.is_zero() {
            return self;
        }
        Self { left: self.left.saturating_sub(elapsed).max(MICROSECOND), ..self }
    }
}

const MICROSECOND: Duration = Duration::from_micros(1);
const NANOSECOND: Duration = Duration::from_nanos(1);

#[derive(Debug, Serialize, Deserialize)]
pub struct Timers {
    /// The real, the virtual and the profiling timer.
    interval_timers: Vec<Schedule>,
    /// By rising id.
    posix: Vec<PosixTimer>,
}

#[derive(Debug, Serialize, Deserialize)]
struct PosixTimer {
    id: i32,
    clock: i32,
    signal: i32,
    value: u64,
    /// As `sigev_notify`.
    notify: i32,
    /// The thread that it signals, if it is for one.
    target: i32,
    schedule: Schedule,
}

/// The encoded id of the calling process's CPU clock.
const OWN_CPU_CLOCK: i32 = -6;

/// Only lists the POSIX timers.
pub fn check(pid: i32) -> Result<()> {
    let timers = list(pid).step("list its timers")?;
    if timers.iter().any(|timer| timer.clock < 0 && timer.clock != OWN_CPU_CLOCK) {
        return Err(Obstacle::ThreadCpuTimer.of(pid));
    }
    Ok(())
}

fn list(pid: i32) -> io::Result<Vec<PosixTimer>> {
    let fields = Fields::read(pid, "timers")?;
    let rows = fields
        .all("ID")
        .zip(fields.all("signal"))
        .zip(fields.all("notify").zip(fields.all("ClockID")));
    let parse = |((id, signal), (notify, clock)): ((&str, &str), (&str, &str))| {
        let (signal, value) = signal.split_once('/')?;
        let (how, target) = notify.split_once('/')?;
        let (scope, target) = target.split_once('.')?;
        Some(PosixTimer {
            id: id.parse().ok().filter(|id| *id <= HIGHEST_ID)?,
            clock: clock.parse().ok()?,
            signal: signal.parse().ok()?,
            value: u64::from_str_radix(value, 16).ok()?,
            notify: match (how, scope) {
                ("none", _) => libc::SIGEV_NONE,
                (_, "tid") => libc::SIGEV_THREAD_ID,
                _ => libc::SIGEV_SIGNAL,
            },
            target: target.parse().ok()?,
            schedule: Schedule { left: Duration::ZERO, interval: Duration::ZERO },
        })
    };
    let timers: Option<Vec<PosixTimer>> = rows.map(parse).collect();
    let mut timers = timers.ok_or_else(|| procfs::malformed("its timers"))?;
    timers.sort_by_key(|timer| timer.id);
    Ok(timers)
}

impl Timers {
    pub fn capture(pid: i32, remote: &Remote) -> io::Result<Self> {
        let mut posix = list(pid)?;
        for timer in &mut posix {
            let words = remote.ask(libc::SYS_timer_gettime, &[timer.id as u64, remote.scratch])?;
            timer.schedule = Schedule::from_words(words, NANOSECOND);
        }
        let interval_timer = |which| {
            let words = remote.ask(libc::SYS_getitimer, &[which, remote.scratch])?;
            let mut schedule = Schedule::from_words(words, MICROSECOND);
            // A periodic one is armed again only when its signal is taken, which the pending one
            // cannot do in a new process.
            if schedule.left.is_zero() {
                schedule.left = schedule.interval;
            }
            Ok(schedule)
        };
        Ok(Self { interval_timers: (0..3).map(interval_timer).collect::<io::Result<_>>()?, posix })
    }

    pub fn has_one_run_out_since(&self, before: &Self) -> bool {
        self.schedules()
            .zip(before.schedules())
            .any(|(now, then)| now.left.is_zero() && !then.left.is_zero())
    }

    fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.interval_timers.iter().chain(self.posix.iter().map(|timer| &timer.schedule))
    }

    /// `new_id` gives a thread's id in the new process. Timers on CPU time have not run meanwhile.
    pub fn restore(
        &self,
        remote: &Remote,
        elapsed: Duration,
        new_id: impl Fn(i32) -> i32,
    ) -> io::Result<()> {
        for (which, schedule) in (0..).zip(&self.interval_timers) {
            let schedule =
                if which == libc::ITIMER_REAL { schedule.after(elapsed) } else { *schedule };
            remote.call(
                libc::SYS_setitimer,
                &[which as u64, remote.put(&schedule.to_words(MICROSECOND))?],
            )?;
        }
        for timer in &self.posix {
            timer.create(remote, new_id(timer.target))?;
            let schedule =
                if timer.clock < 0 { timer.schedule } else { timer.schedule.after(elapsed) };
            let words = remote.put(&schedule.to_words(NANOSECOND))?;
            remote.call(libc::SYS_timer_settime, &[timer.id as u64, 0, words])?;
        }
        Ok(())
    }
}

impl PosixTimer {
    /// Makes timers until one has this one's id.
    fn create(&self, remote: &Remote, target: i32) -> io::Result<()> {
        let mut event = [0u64; 8];
        event[..3].copy_from_slice(&[
            self.value,
            self.signal as u64 | (self.notify as u64) << 32,
            target as u64,
        ]);
        let event = remote.put(&event)?;
        let result = event + 64;
        loop {
            remote.call(libc::SYS_timer_create, &[self.clock as u64, event, result])?;
            match remote.memory.read::<i32>(result)? {
                id if id == self.id => return Ok(()),
                id if id < self.id => remote.call(libc::SYS_timer_delete, &[id as u64])?,
                _ => return Err(io::Error::other("a timer cannot have its old id")),
            };
        }
    }
}
