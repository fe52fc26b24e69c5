//! Shows each thread's [`Pace`] the federate's steps, its readings of the clock and its sleeps.

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

use libc::{clockid_t, timespec};
use paceline_link::calls::Behaviour;
use paceline_monitor::Nanos;

use super::pace::{Event, Pace, Reading, Time};
use crate::behaviour::caller::is_the_federate;
use crate::behaviour::observed::OBSERVED;
use crate::system::place::Place;
use crate::system::trouble;

pub const SECOND: Time = 1_000_000_000;

/// A guest that has lost its start time shows that within this many steps.
const FIRST_STEPS: u32 = 3;

const REMEDY: &str = "see that its save holds that start time, or let it move by image";

thread_local! {
    static PACE: RefCell<Pace> = const { RefCell::new(Pace::new()) };
}

/// What the user should know before a move by callbacks, if the federate keeps a schedule.
pub fn warning() -> Option<String> {
    OBSERVED.keeps_schedule.load(Relaxed).then(|| {
        format!(
            "it paces itself by the clock, and if it counts from a start time that its save omits, \
             a move stops its federation for as long as it has run; {REMEDY}"
        )
    })
}

/// In a guest that has been restored from a save: goes on from the waits of the copy before it.
pub fn continue_waits(before: &Behaviour) {
    let longest: Time = before.longest_sleep.as_nanos().try_into().unwrap_or(Time::MAX);
    OBSERVED.longest_sleep.store(longest, Relaxed);
    OBSERVED.keeps_schedule.fetch_or(before.keeps_schedule, Relaxed);
    OBSERVED.steps_to_check.store(FIRST_STEPS, Relaxed);
}

/// A signal handler that interrupts this finds the state borrowed, and its event is not noted.
fn note(event: Event) {
    PACE.with(|pace| {
        let Ok(mut pace) = pace.try_borrow_mut() else { return };
        if let Event::Sleep(length, deadline) = event
            && pace.steps > 0
            && (pace.has_read_clock() || deadline.is_some())
        {
            note_length(length);
        }
        pace.on(event);
        if pace.keeps_schedule() {
            OBSERVED.keeps_schedule.store(true, Relaxed);
        }
    })
}

/// A federate that was always behind its schedule has never slept, and shows it only as a guest.
fn note_length(length: Time) {
    let longest: Time = OBSERVED.longest_sleep.fetch_max(length, Relaxed);
    if length >= SECOND && length / 2 > longest && OBSERVED.steps_to_check.swap(0, Relaxed) > 0 {
        OBSERVED.keeps_schedule.store(true, Relaxed);
        trouble::say(format_args!(
            "after its move the federate waits for {:.1} s, far longer than ever before. It seems \
             to pace itself from a start time that its save omits; {REMEDY}",
            length as f64 / SECOND as f64
        ));
    }
}

/// The federate has asked for its time to advance.
#[inline]
pub fn note_advance() {
    if OBSERVED.steps_to_check.load(Relaxed) > 0 {
        let _ = OBSERVED.steps_to_check.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
    }
    note(Event::Requested)
}

/// A tick has returned.
#[inline]
pub fn note_tick(advancing: bool) {
    note(Event::Ticked { advancing })
}

pub fn nanos(seconds: i64, nanos: Time) -> Time {
    seconds.saturating_mul(SECOND).saturating_add(nanos)
}

pub fn nanos_of(time: &timespec) -> Time {
    nanos(time.tv_sec, time.tv_nsec)
}

fn is_wall_clock(clock: clockid_t) -> bool {
    clock >= 0 && ![libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID].contains(&clock)
}

/// A clock has been read.
#[inline]
pub fn note_reading(clock: clockid_t, time: &timespec) {
    if is_the_federate() && is_wall_clock(clock) {
        note(Event::Read(Reading { clock, time: nanos_of(time) }));
    }
}

/// The time of day has been read, and is what `time` finds.
#[inline]
pub fn note_real_time(time: impl FnOnce() -> Option<Time>) {
    if is_the_federate()
        && let Some(time) = time()
    {
        note(Event::Read(Reading { clock: libc::CLOCK_REALTIME, time }));
    }
}

/// A wait until a time begins.
#[inline]
pub fn note_deadline(clock: clockid_t, deadline: &timespec) {
    if is_the_federate()
        && is_wall_clock(clock)
        && let Some(now) = Place::Shim.visit(|| Nanos::on(clock))
        && let time = nanos_of(deadline)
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
