//! A thread's general registers.

use serde::{Deserialize, Serialize};

/// The kernel's own errors, with which it marks a call that it will make again. This one gives
/// `EINTR` if a signal handler runs first.
pub const RESTART_UNLESS_HANDLED: i64 = -514;

/// The same, for a timed wait whose deadline only the kernel knows.
pub const RESTART_WITH_DEADLINE: i64 = -516;

/// Laid out as `user_regs_struct`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(C)]
pub struct Registers {
    r15_to_r11: [u64; 7],
    pub r10: u64,
    pub r9: u64,
    pub r8: u64,
    pub rax: i64,
    rcx: u64,
    pub rdx: u64,
    pub rsi: u64,
    pub rdi: u64,
    /// The system call that the thread is in or has just left, or -1.
    pub call: i64,
    pub rip: u64,
    cs: u64,
    flags: u64,
    pub rsp: u64,
    segments: [u64; 7],
}

const _: () = assert!(size_of::<Registers>() == size_of::<libc::user_regs_struct>());

impl Registers {
    /// Those for making a system call by the instruction at `address`.
    pub fn calling(self, address: u64, number: i64, arguments: &[u64]) -> Self {
        let [rdi, rsi, rdx, r10, r8, r9] =
            std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(0));
        Self { rip: address, rax: number, call: -1, rdi, rsi, rdx, r10, r8, r9, ..self }
    }
}
