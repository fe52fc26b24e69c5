//! Keeps a moved federate's clocks going on from where they were.
//!
//! Each host's monotonic clocks start at its boot, and a new process's CPU clocks at zero. So the
//! hooks here add an offset to each reading, and take it off each deadline.

use std::ffi::c_int;

use libc::{clockid_t, pthread_cond_t, pthread_mutex_t, timespec};
use paceline_monitor::Nanos;

use crate::behaviour;
use crate::interpose::export::export;
use crate::interpose::next::{Interposed, forward};
use crate::system::clocks::{self, offset};

const BILLION: i64 = 1_000_000_000;

const WALL: [clockid_t; 4] = [
    libc::CLOCK_MONOTONIC,
    libc::CLOCK_MONOTONIC_RAW,
    libc::CLOCK_MONOTONIC_COARSE,
    libc::CLOCK_BOOTTIME,
];
const CPU: [clockid_t; 2] = [libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID];

/// Every clock, as the federate sees it.
pub struct Readings([Nanos; 8]);

impl Readings {
    pub fn now() -> Self {
        Self(std::array::from_fn(|clock| Nanos::on(clock as clockid_t).unwrap_or_default()))
    }

    /// Sets the offsets so that the clocks go on from these readings. The pause since then is taken
    /// from the real-time clock, and as none if that has gone back.
    pub fn continue_here(&self) {
        let now = Self::now();
        let set = |clock: clockid_t, wanted: Nanos| {
            clocks::advance(clock, wanted.0 as i64 - now.of(clock).0 as i64);
        };
        let pause: Nanos = now.of(libc::CLOCK_REALTIME) - self.of(libc::CLOCK_REALTIME);
        for clock in WALL {
            set(clock, self.of(clock) + pause);
        }
        for clock in CPU {
            set(clock, self.of(clock));
        }
    }

    fn of(&self, clock: clockid_t) -> Nanos {
        self.0[clock as usize]
    }
}

export!(
    clock_gettime => read,
    clock_nanosleep => sleep,
    pthread_cond_clockwait => wait_for_condition
);

fn shifted(time: timespec, by: i64) -> timespec {
    let nanos: i64 = time.tv_nsec + by.rem_euclid(BILLION);
    timespec {
        tv_sec: time.tv_sec.saturating_add(by.div_euclid(BILLION) + nanos / BILLION),
        tv_nsec: nanos % BILLION,
    }
}

unsafe extern "C-unwind" fn read(clock: clockid_t, time: *mut timespec) -> c_int {
    // SAFETY: the call is the caller's own.
    let result: c_int = unsafe { forward!(clock_gettime(clock, time)) };
    if result == 0 {
        // SAFETY: the call has filled it in.
        let time: &mut timespec = unsafe { &mut *time };
        match offset(clock) {
            0 => {}
            by => *time = shifted(*time, by),
        }
        behaviour::note_reading(clock, time);
    }
    result
}

/// Gives `wait` the federate's deadline as this host's clock has it.
#[inline]
fn wait_until(
    clock: clockid_t,
    deadline: Option<&timespec>,
    wait: impl FnOnce(Option<&timespec>) -> c_int,
) -> c_int {
    let Some(deadline) = deadline else { return wait(None) };
    behaviour::note_deadline(clock, deadline);
    match offset(clock) {
        0 => wait(Some(deadline)),
        by => {
            let here: timespec = shifted(*deadline, -by);
            // The kernel refuses a deadline before its own start.
            wait(Some(&timespec { tv_sec: here.tv_sec.max(0), ..here }))
        }
    }
}

unsafe extern "C-unwind" fn sleep(
    clock: clockid_t,
    flags: c_int,
    time: *const timespec,
    left: *mut timespec,
) -> c_int {
    // SAFETY: the call is the caller's own, with at most its deadline replaced.
    let real =
        |time: *const timespec| unsafe { forward!(clock_nanosleep(clock, flags, time, left)) };
    if flags & libc::TIMER_ABSTIME == 0 {
        // SAFETY: it is a time, or null.
        behaviour::note_sleep(|| unsafe { time.as_ref() }.map(behaviour::nanos_of));
        return real(time);
    }
    // SAFETY: as above.
    wait_until(clock, unsafe { time.as_ref() }, |deadline| {
        real(deadline.map_or(std::ptr::null(), std::ptr::from_ref))
    })
}

unsafe extern "C-unwind" fn wait_for_condition(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    clock: clockid_t,
    deadline: Option<&timespec>,
) -> c_int {
    static REAL: Interposed = Interposed::new(c"pthread_cond_clockwait");
    type Real = unsafe extern "C-unwind" fn(
        *mut pthread_cond_t,
        *mut pthread_mutex_t,
        clockid_t,
        Option<&timespec>,
    ) -> c_int;
    // SAFETY: the call is the caller's own, with at most its deadline replaced.
    wait_until(clock, deadline, |deadline| unsafe {
        // A program may only be trying whether this C library has the function.
        REAL.find::<Real>().map_or(libc::ENOSYS, |real| real(condition, mutex, clock, deadline))
    })
}
