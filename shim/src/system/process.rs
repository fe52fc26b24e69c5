//! Safe wrappers for what the shim asks of its process and threads.

use std::os::fd::RawFd;

pub use paceline_agent::thread::{THREAD_PREFIX, is_our_thread, spawn, without_signals};

use super::stdio::FileId;

/// The open descriptors, and their files.
pub fn descriptors() -> Vec<(RawFd, FileId)> {
    let numbers = paceline_checkpoint::proc::descriptors();
    numbers.into_iter().filter_map(|number| Some((number, FileId::of(number)?))).collect()
}

/// Has a forked child call this, before `fork` returns there.
///
/// # Safety
/// It must do only what is safe in a signal handler.
pub unsafe fn on_fork(in_child: extern "C" fn()) {
    // SAFETY: the caller's promise.
    unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
}

/// Gives the kernel the free memory that lies between what is still in use.
pub fn trim_heap() {
    // SAFETY: it touches only free memory.
    unsafe { libc::malloc_trim(0) };
}

/// The kernel's id of this thread. glibc has a function for it only from 2.30 on.
pub fn thread_id() -> i32 {
    rustix::thread::gettid().as_raw_nonzero().get()
}

/// `umask(2)` cannot read the mask without changing it under the federate's other threads.
pub fn umask() -> Option<u32> {
    let status: Vec<u8> = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    status
        .lines()
        .find_map(|line| line.strip_prefix("Umask:"))
        .map_or(Some(0o022), |mask| u32::from_str_radix(mask.trim(), 8).ok())
}

/// Asks for short turns on the CPU, and no more of it. Since Linux 6.12 this thread then gets in
/// ahead of computing ones when it wakes, where it would wait milliseconds for their turns to end.
/// Its rests also end on time, and not up to 50 µs late.
pub fn prefer_short_turns() {
    const SIZE: u32 = size_of::<libc::sched_attr>() as u32;
    // SAFETY: zero is a valid `sched_attr`, which is as large as is said.
    unsafe {
        let mut own: libc::sched_attr = std::mem::zeroed();
        if libc::syscall(libc::SYS_sched_getattr, 0, &mut own, SIZE, 0) == 0
            && own.sched_policy == libc::SCHED_OTHER as u32
        {
            own.sched_runtime = 100_000;
            libc::syscall(libc::SYS_sched_setattr, 0, &own, 0);
        }
        libc::prctl(libc::PR_SET_TIMERSLACK, 1_000);
    }
}

/// Ends the process without running any of the federate's destructors or exit handlers, which
/// belong to whichever copy of it is current.
pub fn exit_now(status: i32) -> ! {
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(status) }
}
