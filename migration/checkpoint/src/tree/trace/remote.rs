//! Makes system calls in a stopped thread.

use std::ffi::OsStr;
use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::memory::Memory;
use super::ptrace::{Stop, Tracee};
use super::registers::Registers;
use crate::tree::{procfs, sys};

/// The room for a call's arguments and results.
pub const SCRATCH: u64 = 16 << 10;

/// Its thread's signals must be blocked, and its registers are overwritten.
#[derive(Clone, Copy)]
pub struct Remote<'a> {
    pub tracee: Tracee,
    pub memory: &'a Memory,
    /// The address of a `syscall` instruction.
    pub instruction: u64,
    /// The address of [`SCRATCH`] bytes that are ours.
    pub scratch: u64,
    /// For the registers that a call does not set.
    pub base: Registers,
}

pub fn vdso(pid: i32) -> io::Result<Range<u64>> {
    let vdso = procfs::areas(pid, "maps")?.into_iter().find(|area| area.name == "[vdso]");
    vdso.map(|area| area.start..area.end).ok_or_else(|| procfs::malformed("its vDSO"))
}

/// Finds a `syscall` instruction in the vDSO, which every process has.
pub fn find_instruction(memory: &Memory, vdso: &Range<u64>) -> io::Result<u64> {
    let mut code = vec![0; (vdso.end - vdso.start) as usize];
    memory.read_into(vdso.start, &mut code)?;
    let found = code.windows(2).position(|bytes| bytes == [0x0f, 0x05]);
    found
        .map(|at| vdso.start + at as u64)
        .ok_or_else(|| io::Error::other("its vDSO makes no system call"))
}

/// Takes a thread from any stop to the place where it looks at its signals. From there, the kernel
/// restarts or interrupts the call that its registers show, as if it had never been traced.
pub fn park(tracee: Tracee) -> io::Result<()> {
    tracee.interrupt()?;
    tracee.run(0)?;
    match tracee.wait()? {
        Stop::Parked | Stop::Suspended => Ok(()),
        other => Err(unexpected(other)),
    }
}

fn unexpected(stop: Stop) -> io::Error {
    match stop {
        Stop::Ended => io::Error::from_raw_os_error(libc::ESRCH),
        other => io::Error::other(format!("its thread has stopped for another reason: {other:?}")),
    }
}

impl Remote<'_> {
    pub fn call(&self, number: i64, arguments: &[u64]) -> io::Result<u64> {
        self.tracee.set_registers(&self.base.calling(self.instruction, number, arguments))?;
        self.next_system_call_stop()?;
        self.next_system_call_stop()?;
        match self.tracee.registers()?.rax {
            error @ -4095..0 => Err(io::Error::from_raw_os_error(-error as i32)),
            result => Ok(result as u64),
        }
    }

    fn next_system_call_stop(&self) -> io::Result<()> {
        loop {
            match self.tracee.run_to_system_call()? {
                Stop::SystemCall => return Ok(()),
                Stop::Event | Stop::Parked => {}
                // It cannot be blocked. Sent again, it waits until the thread is let go.
                Stop::Signal(libc::SIGSTOP) => {
                    sys::signal_thread(self.tracee.tid, libc::SIGSTOP);
                    return Err(io::ErrorKind::Interrupted.into());
                }
                other => return Err(unexpected(other)),
            }
        }
    }

    /// Copies an argument to the scratch memory, and gives its address.
    pub fn put<T: IntoBytes + Immutable + ?Sized>(&self, value: &T) -> io::Result<u64> {
        if value.as_bytes().len() as u64 > SCRATCH {
            return Err(io::Error::from_raw_os_error(libc::E2BIG));
        }
        self.memory.write(self.scratch, value)?;
        Ok(self.scratch)
    }

    pub fn put_text(&self, text: &OsStr) -> io::Result<u64> {
        self.put([text.as_bytes(), &[0]].concat().as_slice())
    }

    /// Makes a call that writes its result to the scratch memory.
    pub fn ask<T: FromBytes + IntoBytes>(&self, number: i64, arguments: &[u64]) -> io::Result<T> {
        self.call(number, arguments)?;
        self.memory.read(self.scratch)
    }

    pub fn prctl(&self, option: i32, argument: u64) -> io::Result<u64> {
        self.call(libc::SYS_prctl, &[option as u64, argument])
    }

    /// Maps private memory, anywhere if the address is zero.
    pub fn map(&self, address: u64, length: u64, protection: i32) -> io::Result<u64> {
        let fixed = if address == 0 { 0 } else { libc::MAP_FIXED };
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | fixed;
        self.call(libc::SYS_mmap, &[address, length, protection as u64, flags as u64, u64::MAX, 0])
    }

    pub fn unmap(&self, address: u64, length: u64) -> io::Result<()> {
        self.call(libc::SYS_munmap, &[address, length]).map(drop)
    }

    pub fn close(&self, descriptor: u64) -> io::Result<()> {
        self.call(libc::SYS_close, &[descriptor]).map(drop)
    }
}
