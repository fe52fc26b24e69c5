//! Shows [`Pace`] the federate's readings of the clock and its sleeps.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_hla::entry_point;
use paceline_link::calls::Conduct;
use paceline_monitor::Nanos;

use super::is_the_federate;
use super::pace::{Event, Pace, Reading, Time};
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::system::place::Place;
use crate::system::trouble;

const SECOND: Time = 1_000_000_000;

/// A guest that has lost its origin shows that within this many steps.
const FIRST_STEPS: u32 = 3;

const REMEDY: &str = "see that its save holds that start time, or let it move by image";

thread_local! {
    static PACE: RefCell<Pace> = const { RefCell::new(Pace::new()) };
}

static KEEPS_SCHEDULE: AtomicBool = AtomicBool::new(false);
static LONGEST: AtomicI64 = AtomicI64::new(0);

/// In a restored guest, how many of its first steps are still to come.
static ON_TRIAL: AtomicU32 = AtomicU32::new(0);

pub fn warning() -> Option<String> {
    KEEPS_SCHEDULE.load(Relaxed).then(|| {
        format!(
            "it paces itself by the clock, and if it counts from a start time that its save omits, \
             a move stops its federation for as long as it has run; {REMEDY}"
        )
    })
}

pub fn longest() -> Duration {
    Duration::from_nanos(LONGEST.load(Relaxed) as u64)
}

/// In a guest that has been restored from a save.
pub fn resume(before: &Conduct) {
    LONGEST.store(before.longest_sleep.as_nanos().try_into().unwrap_or(Time::MAX), Relaxed);
    KEEPS_SCHEDULE.fetch_or(before.keeps_schedule, Relaxed);
    ON_TRIAL.store(FIRST_STEPS, Relaxed);
}

/// A signal handler that breaks in finds the state borrowed, and goes unseen.
fn note(event: Event) {
    PACE.with(|pace| {
        let Ok(mut pace) = pace.try_borrow_mut() else { return };
        if let Event::Sleep(length, deadline) = event
            && pace.steps > 0
            && (pace.has_looked() || deadline.is_some())
        {
            note_length(length);
        }
        pace.on(event);
        if pace.keeps_schedule() {
            KEEPS_SCHEDULE.store(true, Relaxed);
        }
    })
}

/// A federate that was always behind its schedule has never slept, and shows it only as a guest.
fn note_length(length: Time) {
    let longest: Time = LONGEST.fetch_max(length, Relaxed);
    if length >= SECOND && length / 2 > longest && ON_TRIAL.swap(0, Relaxed) > 0 {
        KEEPS_SCHEDULE.store(true, Relaxed);
        trouble::say(format_args!(
            "after its move the federate waits for {:.1} s, far longer than ever before. It seems \
             to pace itself from a start time that its save omits; {REMEDY}",
            length as f64 / SECOND as f64
        ));
    }
}

/// What a call on the RTI means for pacing.
pub enum RtiCall {
    Advance,
    Tick { advancing: bool },
    Other,
}

/// An outermost service has returned.
#[inline]
pub(super) fn note_service(call: RtiCall) {
    match call {
        RtiCall::Advance => {
            if ON_TRIAL.load(Relaxed) > 0 {
                let _ = ON_TRIAL.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
            }
            note(Event::Requested)
        }
        RtiCall::Tick { advancing } => note(Event::Ticked { advancing }),
        RtiCall::Other => {}
    }
}

fn nanos(seconds: i64, parts: i64, per_part: Time) -> Time {
    seconds.saturating_mul(SECOND).saturating_add(parts.saturating_mul(per_part))
}

fn is_wall_clock(clock: i32) -> bool {
    clock >= 0 && ![libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID].contains(&clock)
}

/// A clock has been read.
///
/// # Safety
/// `time` must point to the result.
#[inline]
pub unsafe fn note_reading(clock: i32, time: *const libc::timespec) {
    if is_the_federate() && is_wall_clock(clock) {
        // SAFETY: the caller's promise.
        let time: libc::timespec = unsafe { *time };
        note(Event::Read(Reading { clock, time: nanos(time.tv_sec, time.tv_nsec, 1) }));
    }
}

/// A wait until a time begins.
///
/// # Safety
/// `deadline` must be null or point to that time.
#[inline]
pub unsafe fn note_deadline(clock: i32, deadline: Word) {
    if is_the_federate()
        && is_wall_clock(clock)
        // SAFETY: the caller's promise.
        && let Some(time) = unsafe { time_at(deadline, 1) }
        && let Some(now) = Place::Shim.visit(|| Nanos::on(clock))
        && let length @ 1.. = time.saturating_sub(now.0 as Time)
    {
        note(Event::Sleep(length, Some(Reading { clock, time })));
    }
}

/// A sleep begins, of the length that `length` finds.
#[inline]
pub fn note_sleep(length: impl FnOnce() -> Option<Time>) {
    if is_the_federate()
        && let Some(length @ 1..) = length()
    {
        note(Event::Sleep(length, None));
    }
}

/// # Safety
/// `word` must be null, or point to seconds and then parts of this many nanoseconds each.
pub unsafe fn time_at(word: Word, per_part: Time) -> Option<Time> {
    // SAFETY: the caller's promise.
    let [seconds, parts] = unsafe { (word as *const [i64; 2]).as_ref() }?;
    Some(nanos(*seconds, *parts, per_part))
}

/// Each function that sleeps, and how long by its arguments.
macro_rules! sleeps {
    ($($name:ident $hook:ident: $length:expr;)*) => {$(
        entry_point! {
            fn $hook(frame) {
                static REAL: Interposed = Interposed::named(concat!(stringify!($name), "\0"));
                let length: unsafe fn([Word; 8]) -> Option<Time> = $length;
                // SAFETY: the function's name fixes what its caller passes.
                unsafe {
                    note_sleep(|| length(frame.words));
                    REAL.pass(frame)
                }
            }
        }
        export!($name => $hook);
    )*};
}

sleeps! {
    // SAFETY: its first argument is a `timespec`.
    nanosleep sleep_nanos: |words| unsafe { time_at(words[0], 1) };
    usleep sleep_micros: |words| Some(nanos(0, (words[0] as u32).into(), 1_000));
    sleep sleep_seconds: |words| Some(nanos((words[0] as u32).into(), 0, 0));
    // SAFETY: its fifth argument is null or a `timeval`.
    select sleep_selecting: |words| unsafe { time_at(words[4], 1_000) };
    poll sleep_polling: |words| Some(nanos(0, (words[2] as i32).into(), 1_000_000));
}

/// # Safety
/// `frame` must hold a call of `real`, whose result `time` can read.
#[inline]
unsafe fn read_real_time(
    real: &Interposed,
    frame: &Frame,
    time: impl FnOnce(Returned) -> Option<Time>,
) -> Returned {
    // SAFETY: the caller's promise.
    let returned: Returned = unsafe { real.pass(frame) };
    if let Some(time) = is_the_federate().then(|| time(returned)).flatten() {
        note(Event::Read(Reading { clock: libc::CLOCK_REALTIME, time }));
    }
    returned
}

entry_point! {
    fn read_micros(frame) {
        static REAL: Interposed = Interposed::new(c"gettimeofday");
        // SAFETY: its first argument is null or a `timeval`.
        unsafe { read_real_time(&REAL, frame, |_| time_at(frame.words[0], 1_000)) }
    }
}

entry_point! {
    fn read_seconds(frame) {
        static REAL: Interposed = Interposed::new(c"time");
        // SAFETY: the call is the caller's own.
        unsafe { read_real_time(&REAL, frame, |seconds| Some(nanos(seconds.0 as i64, 0, 0))) }
    }
}

export!(gettimeofday => read_micros, time => read_seconds);
