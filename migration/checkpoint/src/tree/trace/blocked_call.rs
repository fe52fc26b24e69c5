//! Keeps a stop from showing in a call that was waiting.
//!
//! The kernel makes most such calls again by itself. A few give `EINTR` instead, and those with a
//! deadline depend on what only the old thread's kernel knows.

use super::memory::Memory;
use super::registers::{RESTART_UNLESS_HANDLED, RESTART_WITH_DEADLINE, Registers};

const IO_PGETEVENTS: i64 = 333;

/// The calls that fail with `EINTR` after a stop, and have done nothing by then. Those on sockets do
/// so only if the socket has a timeout. Their timeouts begin again.
const INTERRUPTIBLE: [i64; 21] = [
    libc::SYS_epoll_wait,
    libc::SYS_epoll_pwait,
    libc::SYS_epoll_pwait2,
    libc::SYS_rt_sigtimedwait,
    libc::SYS_semop,
    libc::SYS_semtimedop,
    libc::SYS_io_getevents,
    IO_PGETEVENTS,
    libc::SYS_accept,
    libc::SYS_accept4,
    libc::SYS_connect,
    libc::SYS_read,
    libc::SYS_readv,
    libc::SYS_recvfrom,
    libc::SYS_recvmsg,
    libc::SYS_recvmmsg,
    libc::SYS_write,
    libc::SYS_writev,
    libc::SYS_sendto,
    libc::SYS_sendmsg,
    libc::SYS_sendmmsg,
];

/// A thread may be stopped just as the kernel has set it back to make a call again. Its `rax` then
/// has the number of a call, which must not be taken for a result.
pub fn undo_rewind(registers: &mut Registers, memory: &Memory) {
    if !memory.read::<[u8; 2]>(registers.rip).is_ok_and(|code| code == [0x0f, 0x05]) {
        return;
    }
    if registers.rax == libc::SYS_restart_syscall {
        registers.rip += 2;
        registers.rax = RESTART_WITH_DEADLINE;
        if registers.call < 0 {
            registers.call = libc::SYS_restart_syscall;
        }
    } else if registers.rax == registers.call {
        registers.call = -1;
    }
}

/// Has a call that the stop has interrupted made again. A signal's handler still interrupts it.
pub fn hide_interruption(registers: &mut Registers) {
    if registers.rax == -i64::from(libc::EINTR) && INTERRUPTIBLE.contains(&registers.call) {
        registers.rax = RESTART_UNLESS_HANDLED;
    }
}

/// The registers with which a new thread goes on with this one's call. A sleep that was told where
/// to note its remainder takes that. Any other relative timeout begins again.
///
/// `None` if the call cannot be told.
pub fn for_new_thread(mut registers: Registers, memory: &Memory) -> Option<Registers> {
    if registers.call < 0 || registers.rax != RESTART_WITH_DEADLINE {
        return Some(registers);
    } else if registers.call == libc::SYS_restart_syscall {
        registers.call = original_call(&registers, memory)?;
    }
    registers.rax = RESTART_UNLESS_HANDLED;
    match registers.call {
        libc::SYS_nanosleep if registers.rsi != 0 => registers.rdi = registers.rsi,
        libc::SYS_clock_nanosleep if registers.r10 != 0 => registers.rdx = registers.r10,
        _ => {}
    }
    Some(registers)
}

/// A wait that was interrupted before has lost its number, but not its arguments.
fn original_call(registers: &Registers, memory: &Memory) -> Option<i64> {
    let &Registers { rdi, rsi, rdx, r10, .. } = registers;
    let is_time = |address: u64| {
        memory
            .read::<[u64; 2]>(address)
            .is_ok_and(|[seconds, nanos]| seconds <= i64::MAX as u64 && nanos < 1_000_000_000)
    };
    let is_poll_entry = |index: u64| {
        let entry = memory.read::<[u32; 2]>(rdi.wrapping_add(8 * index));
        entry
            .is_ok_and(|[descriptor, events]| (descriptor as i32) < 1 << 20 && events & 0xd800 == 0)
    };
    let operation = rsi as i32 & libc::FUTEX_CMD_MASK;
    let fits = [
        (
            libc::SYS_clock_nanosleep,
            (rdi as i32 as i64 == rdi as i64 || rdi >> 32 == 0)
                && (rdi as i32) < 16
                && rsi as i32 == 0
                && is_time(rdx),
        ),
        (libc::SYS_nanosleep, is_time(rdi) && (rsi == 0 || is_time(rsi))),
        (
            libc::SYS_futex,
            [libc::FUTEX_WAIT, libc::FUTEX_WAIT_BITSET].contains(&operation)
                && memory.read::<u32>(rdi).is_ok()
                && is_time(r10),
        ),
        (libc::SYS_poll, rsi < 1 << 20 && (0..rsi.min(256)).all(is_poll_entry)),
    ];
    let mut calls: Vec<i64> =
        fits.iter().filter(|(_, fits)| *fits).map(|(call, _)| *call).collect();
    if calls.len() > 1 {
        // The code before the instruction usually loads the number.
        let code: [u8; 48] = memory.read(registers.rip.checked_sub(48)?).ok()?;
        let loads = |call: &i64| {
            code.windows(5)
                .rposition(|bytes| bytes == [0xb8, *call as u8, 0, 0, 0])
                .map(|at| (at, *call))
        };
        calls = match calls.iter().filter_map(loads).max() {
            Some((_, nearest)) => vec![nearest],
            // Nobody polls no descriptor with a pointer to a time for a timeout.
            None if calls == [libc::SYS_clock_nanosleep, libc::SYS_poll] => calls[..1].to_vec(),
            None => Vec::new(),
        };
    }
    calls.pop()
}
