//! Keeps a moved federate's clocks going on from where they were.
//!
//! Each host's monotonic clocks start at its boot, and a new process's CPU clocks at zero.

use paceline_hla::cxx::{Frame, Returned};
use paceline_hla::entry_point;
use paceline_monitor::Nanos;

use crate::conduct::waits;
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::system::clocks::{advance, offset};

const BILLION: i64 = 1_000_000_000;

const WALL: [libc::clockid_t; 4] = [
    libc::CLOCK_MONOTONIC,
    libc::CLOCK_MONOTONIC_RAW,
    libc::CLOCK_MONOTONIC_COARSE,
    libc::CLOCK_BOOTTIME,
];
const CPU: [libc::clockid_t; 2] = [libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID];

fn shifted(time: libc::timespec, by: i64) -> libc::timespec {
    let nanos: i64 = time.tv_nsec + by.rem_euclid(BILLION);
    libc::timespec {
        tv_sec: time.tv_sec.saturating_add(by.div_euclid(BILLION) + nanos / BILLION),
        tv_nsec: nanos % BILLION,
    }
}

/// Every clock, as the federate sees it.
pub struct Readings([Nanos; 8]);

impl Readings {
    pub fn now() -> Self {
        Self(std::array::from_fn(|clock| Nanos::on(clock as libc::clockid_t).unwrap_or_default()))
    }

    /// The pause is taken from the real-time clock, and as none if that has gone back.
    pub fn continue_here(&self) {
        let now = Self::now();
        let pause: Nanos =
            now.0[libc::CLOCK_REALTIME as usize] - self.0[libc::CLOCK_REALTIME as usize];
        for (clock, gone) in
            WALL.map(|clock| (clock, pause)).into_iter().chain(CPU.map(|clock| (clock, Nanos(0))))
        {
            let wanted: Nanos = self.0[clock as usize] + gone;
            let seen: Nanos = now.0[clock as usize];
            advance(clock, wanted.0 as i64 - seen.0 as i64);
        }
    }
}

entry_point! {
    fn read(frame) {
        static REAL: Interposed = Interposed::new(c"clock_gettime");
        // SAFETY: the call is the caller's own, and on success has filled in a `timespec`.
        unsafe {
            let returned: Returned = REAL.pass(frame);
let by: i64 = offset(frame.words[0] as i32);
            if returned.0 as i32 == 0 {
                let time: *mut libc::timespec = frame.words[1] as *mut _;
                if by != 0 {
                    *time = shifted(*time, by);
                }
                waits::note_reading(frame.words[0] as i32, time);
            }
            returned
        }
    }
}

/// Makes a call that waits until the time in word `deadline`, on the clock in word `clock`.
///
/// # Safety
/// `frame` must hold such a call of `real`.
#[inline]
unsafe fn wait_until(
    real: &Interposed,
    mut frame: Frame,
    clock: usize,
    deadline: usize,
) -> Returned {
    let by: i64 = offset(frame.words[clock] as i32);
    // SAFETY: the call is the caller's own, with at most its deadline replaced.
    unsafe {
        waits::note_deadline(frame.words[clock] as i32, frame.words[deadline]);
        let given: Option<&libc::timespec> =
            (frame.words[deadline] as *const libc::timespec).as_ref();
        let here: Option<libc::timespec> =
            given.filter(|_| by != 0).map(|time| shifted(*time, -by));
        // The kernel refuses a deadline before its own start.
        let here: Option<libc::timespec> =
            here.map(|time| libc::timespec { tv_sec: time.tv_sec.max(0), ..time });
        if let Some(time) = &here {
            frame.words[deadline] = std::ptr::from_ref(time) as u64;
        }
        // A program may only be trying whether this C library has the function.
        real.find().map_or(Returned(libc::ENOSYS as u64, 0), |function| frame.call(function))
    }
}

entry_point! {
    fn sleep(frame) {
        static REAL: Interposed = Interposed::new(c"clock_nanosleep");
        let absolute: bool = frame.words[1] as i32 & libc::TIMER_ABSTIME != 0;
        // SAFETY: the function's name fixes what its caller passes.
        unsafe {
            if absolute {
                return wait_until(&REAL, *frame, 0, 2);
            }
            waits::note_sleep(|| waits::time_at(frame.words[2], 1));
            REAL.pass(frame)
        }
    }
}

entry_point! {
    fn wait_for_condition(frame) {
        static REAL: Interposed = Interposed::new(c"pthread_cond_clockwait");
        // SAFETY: the function's name fixes what its caller passes.
        unsafe { wait_until(&REAL, *frame, 2, 3) }
    }
}

export!(clock_gettime => read, clock_nanosleep => sleep, pthread_cond_clockwait => wait_for_condition);
