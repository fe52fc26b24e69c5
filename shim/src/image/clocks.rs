//! Keeps a moved federate's clocks going on from where they were.
//!
//! Each host's monotonic clocks start at its boot, and a new process's CPU clocks at zero.

use std::sync::atomic::{AtomicI64, Ordering};

use paceline_hla::cxx::{Frame, Returned};
use paceline_hla::entry_point;
use paceline_monitor::Nanos;

use crate::rti::Interposed;

const BILLION: i64 = 1_000_000_000;

const WALL: [libc::clockid_t; 4] = [
    libc::CLOCK_MONOTONIC,
    libc::CLOCK_MONOTONIC_RAW,
    libc::CLOCK_MONOTONIC_COARSE,
    libc::CLOCK_BOOTTIME,
];
const CPU: [libc::clockid_t; 2] = [libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID];

/// What is added to each clock, by its id, in nanoseconds.
static OFFSETS: [AtomicI64; 8] = [const { AtomicI64::new(0) }; 8];

#[inline]
fn offset(clock: libc::clockid_t) -> i64 {
    OFFSETS.get(clock as usize).map_or(0, |offset| offset.load(Ordering::Relaxed))
}

/// A monotonic time of this process as other processes of this host would name it.
#[inline]
pub fn on_this_host(time: Nanos) -> Nanos {
    Nanos(time.0.saturating_add_signed(-offset(libc::CLOCK_MONOTONIC)))
}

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
        let now: Self = Self::now();
        let pause: Nanos =
            now.0[libc::CLOCK_REALTIME as usize] - self.0[libc::CLOCK_REALTIME as usize];
        for (clock, gone) in
            WALL.map(|clock| (clock, pause)).into_iter().chain(CPU.map(|clock| (clock, Nanos(0))))
        {
            let (wanted, seen): (Nanos, Nanos) =
                (self.0[clock as usize] + gone, now.0[clock as usize]);
            OFFSETS[clock as usize].fetch_add(wanted.0 as i64 - seen.0 as i64, Ordering::Relaxed);
        }
    }
}

entry_point! {
    fn read(frame) {
        static REAL: Interposed = Interposed::new(c"clock_gettime");
        // SAFETY: the call is the caller's own, and on success has filled in a `timespec`.
        unsafe {
            let (returned, by): (Returned, i64) = (REAL.pass(frame), offset(frame.words[0] as i32));
            if by != 0 && returned.0 as i32 == 0 {
                let time: *mut libc::timespec = frame.words[1] as *mut _;
                *time = shifted(*time, by);
            }
            returned
        }
    }
}

entry_point! {
    fn sleep(frame) {
        static REAL: Interposed = Interposed::new(c"clock_nanosleep");
        let (mut frame, by): (Frame, i64) = (*frame, offset(frame.words[0] as i32));
        // SAFETY: the call is the caller's own, with at most its deadline replaced.
        unsafe {
            let absolute: bool = by != 0 && frame.words[1] as i32 & libc::TIMER_ABSTIME != 0;
            let deadline = (frame.words[2] as *const libc::timespec).as_ref().filter(|_| absolute).map(|time| shifted(*time, -by));
            // The kernel refuses a deadline before its own start.
            let deadline: Option<libc::timespec> = deadline.map(|time| libc::timespec { tv_sec: time.tv_sec.max(0), ..time });
            frame.words[2] = deadline.as_ref().map_or(frame.words[2], |time| std::ptr::from_ref(time) as u64);
            REAL.pass(&frame)
        }
    }
}

// Naked, for the same reason as the hooks on files.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn clock_gettime() {
    std::arch::naked_asm!("jmp {}", sym read)
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn clock_nanosleep() {
    std::arch::naked_asm!("jmp {}", sym sleep)
}
