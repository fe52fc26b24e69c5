//! A timerfd.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_gettime, timerfd_settime,
};
use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;
use crate::tree::procfs::{self, Fields};
use crate::tree::sys;

#[derive(Debug, Serialize, Deserialize)]
pub struct TimerFd {
    clock: i32,
    /// How often it has expired since it was last read.
    ticks: u64,
    /// Zero if it is not armed.
    left: Duration,
    interval: Duration,
}

impl TimerFd {
    pub fn capture(descriptor: &Borrowed) -> io::Result<Self> {
        let info = || Fields::read(descriptor.pid, &format!("fdinfo/{}", descriptor.number));
        let duration = |time: Timespec| Duration::try_from(time).unwrap_or_default();
        // Asking for the time left also counts the periods that have passed.
        let mut time = timerfd_gettime(&descriptor.file)?;
        let mut ticks = info()?.number("ticks", 10)?;
        for _ in 0..10 {
            time = timerfd_gettime(&descriptor.file)?;
            if std::mem::replace(&mut ticks, info()?.number("ticks", 10)?) == ticks {
                break;
            }
        }
        let clock = descriptor.info.number("clockid", 10)? as i32;
        Ok(Self {
            clock,
            ticks,
            left: duration(time.it_value),
            interval: duration(time.it_interval),
        })
    }

    pub fn restore(&self, elapsed: Duration) -> io::Result<OwnedFd> {
        let clock = match self.clock {
            libc::CLOCK_REALTIME => TimerfdClockId::Realtime,
            libc::CLOCK_MONOTONIC => TimerfdClockId::Monotonic,
            libc::CLOCK_BOOTTIME => TimerfdClockId::Boottime,
            _ => return Err(procfs::malformed("a timer's clock that can be used")),
        };
        let (missed, left) = self.after(elapsed);
        let time = |duration: Duration| Timespec::try_from(duration).map_err(io::Error::other);
        let timer = timerfd_create(clock, TimerfdFlags::CLOEXEC)?;
        let setting = Itimerspec { it_interval: time(self.interval)?, it_value: time(left)? };
        timerfd_settime(&timer, TimerfdTimerFlags::empty(), &setting)?;
        if self.ticks + missed > 0 {
            sys::set_ticks(timer.as_fd(), self.ticks + missed)?;
        }
        Ok(timer)
    }

    /// How often it would have expired in this time, and what would be left then.
    fn after(&self, elapsed: Duration) -> (u64, Duration) {
        if self.left.is_zero() || elapsed < self.left {
            return (0, self.left.saturating_sub(elapsed));
        } else if self.interval.is_zero() {
            return (1, Duration::ZERO);
        }
        let over = (elapsed - self.left).as_nanos();
        let period = self.interval.as_nanos();
        (1 + (over / period) as u64, self.interval - Duration::from_nanos((over % period) as u64))
    }
}
