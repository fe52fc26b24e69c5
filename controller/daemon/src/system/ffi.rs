//! The calls that have no safe wrapper in a library.

use std::ffi::CStr;

/// Makes all threads share one heap.
pub fn use_one_heap() {
    // SAFETY: it only sets a limit.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
}

/// Turns off `SO_LINGER` on every socket of this process, whoever owns it.
pub fn stop_all_lingering() {
    let off = libc::linger { l_onoff: 0, l_linger: 0 };
    let entries = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    for descriptor in entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()) {
        let value = (&raw const off).cast();
        let size = size_of_val(&off) as u32;
        // SAFETY: the value is live. On anything but a socket, the call only fails.
        unsafe { libc::setsockopt(descriptor, libc::SOL_SOCKET, libc::SO_LINGER, value, size) };
    }
}

/// Whether a thread has a real-time scheduling policy.
pub fn is_real_time(thread: i32) -> bool {
    // SAFETY: it only reads a number.
    let policy = unsafe { libc::sched_getscheduler(thread) };
    matches!(policy & !libc::SCHED_RESET_ON_FORK, libc::SCHED_FIFO | libc::SCHED_RR)
}

/// The name of the user that we run as, or the number if it has none.
pub fn user_name() -> String {
    let user = rustix::process::geteuid().as_raw();
    let mut buffer: [libc::c_char; 4096] = [0; 4096];
    let mut found: *mut libc::passwd = std::ptr::null_mut();
    // SAFETY: zero is a valid `passwd`. If one is found, its strings point into the buffer.
    unsafe {
        let mut entry: libc::passwd = std::mem::zeroed();
        libc::getpwuid_r(user, &mut entry, buffer.as_mut_ptr(), buffer.len(), &mut found);
        if found.is_null() {
            return user.to_string();
        }
        CStr::from_ptr(entry.pw_name).to_string_lossy().into_owned()
    }
}
