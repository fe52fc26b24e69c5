//! What the kernel keeps for a process, and so is not in an image of its memory.

use std::ffi::{CStr, c_void};
use std::io;
use std::path::PathBuf;
use std::ptr::null;

use crate::error::Error;
use crate::mapping::PAGE;

const TIMERS: [i32; 3] = [libc::ITIMER_REAL, libc::ITIMER_VIRTUAL, libc::ITIMER_PROF];

/// The kernel's `sigaction`, and equally its `itimerval`.
type Words = [u64; 4];

/// That of the thread which takes an image. It travels in the image's memory.
pub struct KernelState {
    pub(crate) thread: u64,
    pub(crate) resident: u64,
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
}

impl KernelState {
    /// That of this thread and its process.
    pub fn capture() -> io::Result<Self> {
        let stat = String::from_utf8_lossy(&std::fs::read("/proc/self/stat")?).into_owned();
        let after_name = stat.rsplit(") ").next().unwrap_or_default().split_whitespace();
        let stat: Vec<u64> =
            [0; 3].into_iter().chain(after_name.map(|field| field.parse().unwrap_or(0))).collect();
        // SAFETY: each call is given room for what it writes. A thread's block is over 1 KiB long.
        unsafe {
            let thread: u64 = libc::pthread_self();
            let id: i32 = thread_id();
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
    pub(crate) fn memory_layout(&self, heap_end: u64) -> [u64; 11] {
        [26, 27, 45, 46, 47, 0, 28, 48, 49, 50, 51]
            .map(|field| if field == 0 { heap_end } else { self.stat[field] })
    }

    /// Restores what the C library needs before anything else runs.
    ///
    /// # Safety
    /// The caller must be the restored copy of the thread that captured this.
    pub unsafe fn restore_thread(&self) {
        // SAFETY: these addresses are this thread's, as they were before.
        unsafe {
            *self.cached_id = thread_id();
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
    }

    /// Enters the working directory.
    pub fn restore_directory(&self) -> Result<(), Error> {
        std::env::set_current_dir(&self.directory)
            .map_err(|error| Error::Directory(self.directory.clone(), error))
    }

    /// The last step, after which the program's signal handlers can run.
    ///
    /// # Safety
    /// As for [`KernelState::restore_thread`].
    pub unsafe fn restore_signals(&self) {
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

fn thread_id() -> i32 {
    rustix::thread::gettid().as_raw_nonzero().get()
}

/// The arguments of `rseq(2)` by which glibc has registered the calling thread, if it has.
pub(crate) fn rseq_registration() -> Option<[u64; 4]> {
    const SIGNATURE: u64 = 0x5305_3053;
    // SAFETY: these are glibc's constants, of these types.
    unsafe {
        let [offset, size]: [*mut c_void; 2] = [c"__rseq_offset", c"__rseq_size"]
            .map(|name| libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()));
        let offset: i64 = *offset.cast::<i64>().as_ref()?;
        let size: u32 = *size.cast::<u32>().as_ref()?;
        (size != 0).then(|| {
            [libc::pthread_self().wrapping_add_signed(offset), size.max(32).into(), 0, SIGNATURE]
        })
    }
}
