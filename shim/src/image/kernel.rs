//! What the kernel keeps for a process, and so is not in an image of its memory.

use std::ffi::CStr;
use std::io;
use std::path::PathBuf;
use std::ptr::null;

use paceline_link::image::{PAGE, rseq_registration};

use super::clocks::Readings;
use crate::system::process;

const TIMERS: [i32; 3] = [libc::ITIMER_REAL, libc::ITIMER_VIRTUAL, libc::ITIMER_PROF];

/// The kernel's `sigaction`, and equally its `itimerval`.
type Words = [u64; 4];

pub struct KernelState {
    pub thread: u64,
    pub resident: u64,
    /// The fields of `/proc/self/stat`, counted from 1 as its manual page does.
    stat: Vec<u64>,
    /// Where glibc caches the thread's id.
    cached_id: *mut i32,
    rseq: Option<[u64; 4]>,
    robust_list: [u64; 2],
    actions: [Words; 64],
    mask: u64,
    signal_stack: [u64; 3],
    timers: [Words; 3],
    name: [u8; 16],
    directory: PathBuf,
    clocks: Readings,
}

impl KernelState {
    pub fn capture() -> io::Result<Self> {
        let stat = String::from_utf8_lossy(&std::fs::read("/proc/self/stat")?).into_owned();
        let after_name = stat.rsplit(") ").next().unwrap_or_default().split_whitespace();
        let stat: Vec<u64> =
            [0; 3].into_iter().chain(after_name.map(|field| field.parse().unwrap_or(0))).collect();
        // SAFETY: each call is given room for what it writes. A thread's block is over 1 KiB long.
        unsafe {
            let thread: u64 = libc::pthread_self();
            let id: i32 = process::thread_id();
            let cached_id: Option<*mut i32> =
                (0..256).map(|index| (thread as *mut i32).add(index)).rfind(|at| **at == id);
            let mut state = Self {
                thread,
                resident: stat
                    .get(24)
                    .copied()
                    .filter(|_| stat.len() > 51)
                    .ok_or(io::ErrorKind::Unsupported)?
                    * PAGE,
                stat,
                cached_id: cached_id.ok_or(io::ErrorKind::Unsupported)?,
                rseq: rseq_registration(),
                robust_list: [0; 2],
                actions: [[0; 4]; 64],
                mask: 0,
                signal_stack: [0; 3],
                timers: [[0; 4]; 3],
                name: [0; 16],
                directory: std::env::current_dir()?,
                clocks: Readings::now(),
            };
            libc::syscall(
                libc::SYS_get_robust_list,
                0,
                &raw mut state.robust_list[0],
                &raw mut state.robust_list[1],
            );
            for (signal, action) in (1..).zip(&mut state.actions) {
                libc::syscall(
                    libc::SYS_rt_sigaction,
                    signal,
                    null::<Words>(),
                    action.as_mut_ptr(),
                    8,
                );
            }
            libc::syscall(
                libc::SYS_rt_sigprocmask,
                libc::SIG_BLOCK,
                null::<u64>(),
                &raw mut state.mask,
                8,
            );
            libc::syscall(libc::SYS_sigaltstack, null::<u64>(), state.signal_stack.as_mut_ptr());
            for (timer, value) in TIMERS.into_iter().zip(&mut state.timers) {
                libc::syscall(libc::SYS_getitimer, timer, value.as_mut_ptr());
            }
            libc::prctl(libc::PR_GET_NAME, state.name.as_mut_ptr());
            Ok(state)
        }
    }

    /// For `Layout::memory_layout`.
    pub fn memory_layout(&self, heap_end: u64) -> [u64; 11] {
        [26, 27, 45, 46, 47, 0, 28, 48, 49, 50, 51]
            .map(|field| if field == 0 { heap_end } else { self.stat[field] })
    }

    /// What the C library needs before anything else runs.
    pub fn restore_thread(&self) {
        // SAFETY: these addresses are this thread's, as they were before.
        unsafe {
            *self.cached_id = process::thread_id();
            libc::syscall(libc::SYS_set_tid_address, self.cached_id);
            libc::syscall(libc::SYS_set_robust_list, self.robust_list[0], self.robust_list[1]);
            if let Some([area, size, flags, signature]) = self.rseq {
                libc::syscall(libc::SYS_rseq, area, size, flags, signature);
            }
            libc::prctl(
                libc::PR_SET_NAME,
                CStr::from_bytes_until_nul(&self.name).unwrap_or_default().as_ptr(),
            );
        }
        self.clocks.continue_here();
    }

    pub fn restore_directory(&self) -> Result<(), String> {
        std::env::set_current_dir(&self.directory).map_err(|error| {
            format!(
                "its working directory {} cannot be entered there: {error}",
                self.directory.display()
            )
        })
    }

    /// The last step, after which the federate's handlers can run.
    pub fn restore_signals(&self) {
        // SAFETY: each is what the kernel gave for this very memory. SIGKILL and SIGSTOP are refused.
        unsafe {
            for (signal, action) in (1..).zip(&self.actions) {
                libc::syscall(libc::SYS_rt_sigaction, signal, action.as_ptr(), null::<Words>(), 8);
            }
            libc::syscall(libc::SYS_sigaltstack, self.signal_stack.as_ptr(), null::<u64>());
            for (timer, value) in TIMERS.into_iter().zip(&self.timers) {
                libc::syscall(libc::SYS_setitimer, timer, value.as_ptr(), null::<Words>());
            }
            libc::syscall(
                libc::SYS_rt_sigprocmask,
                libc::SIG_SETMASK,
                &raw const self.mask,
                null::<u64>(),
                8,
            );
        }
    }
}
