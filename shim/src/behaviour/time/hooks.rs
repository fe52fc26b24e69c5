//! Hooks on the functions that sleep or read the time of day. Those that take a clock are in
//! `image::clocks`.

use std::ffi::{c_int, c_uint, c_void};

use libc::{fd_set, nfds_t, pollfd, time_t, timespec, timeval};

use super::pace::Time;
use super::waits::{SECOND, nanos, nanos_of, note_real_time, note_sleep};
use crate::interpose::export::export;
use crate::interpose::next::forward;

const MICROSECOND: Time = 1_000;
const MILLISECOND: Time = 1_000_000;

export!(
    nanosleep => on_nanosleep,
    usleep => on_usleep,
    sleep => on_sleep,
    select => on_select,
    poll => on_poll,
    gettimeofday => on_gettimeofday,
    time => on_time
);

fn nanos_of_timeval(time: &timeval) -> Time {
    nanos(time.tv_sec, time.tv_usec.saturating_mul(MICROSECOND))
}

unsafe extern "C-unwind" fn on_nanosleep(length: *const timespec, left: *mut timespec) -> c_int {
    // SAFETY: the length is valid or null, and the call is the caller's own.
    unsafe {
        note_sleep(|| length.as_ref().map(nanos_of));
        forward!(nanosleep(length, left))
    }
}

unsafe extern "C-unwind" fn on_usleep(micros: c_uint) -> c_int {
    note_sleep(|| Some(Time::from(micros) * MICROSECOND));
    // SAFETY: the call is the caller's own.
    unsafe { forward!(usleep(micros)) }
}

unsafe extern "C-unwind" fn on_sleep(seconds: c_uint) -> c_uint {
    note_sleep(|| Some(Time::from(seconds) * SECOND));
    // SAFETY: the call is the caller's own.
    unsafe { forward!(sleep(seconds)) }
}

unsafe extern "C-unwind" fn on_select(
    count: c_int,
    reads: *mut fd_set,
    writes: *mut fd_set,
    errors: *mut fd_set,
    timeout: *mut timeval,
) -> c_int {
    // SAFETY: the timeout is valid or null, and the call is the caller's own.
    unsafe {
        note_sleep(|| timeout.as_ref().map(nanos_of_timeval));
        forward!(select(count, reads, writes, errors, timeout))
    }
}

unsafe extern "C-unwind" fn on_poll(polled: *mut pollfd, count: nfds_t, millis: c_int) -> c_int {
    note_sleep(|| Some(Time::from(millis) * MILLISECOND));
    // SAFETY: the call is the caller's own.
    unsafe { forward!(poll(polled, count, millis)) }
}

unsafe extern "C-unwind" fn on_gettimeofday(time: *mut timeval, zone: *mut c_void) -> c_int {
    // SAFETY: the call is the caller's own, and fills the time in unless that is null.
    unsafe {
        let result: c_int = forward!(gettimeofday(time, zone));
        note_real_time(|| time.as_ref().map(nanos_of_timeval));
        result
    }
}

unsafe extern "C-unwind" fn on_time(copy: *mut time_t) -> time_t {
    // SAFETY: the call is the caller's own.
    let seconds: time_t = unsafe { forward!(time(copy)) };
    note_real_time(|| Some(nanos(seconds, 0)));
    seconds
}
