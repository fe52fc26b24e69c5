//! Stops all threads of a process, so that none can tell.

use std::io;
use std::ops::Range;

use super::memory::Memory;
use super::ptrace::{Stop, Tracee};
use super::registers::Registers;
use super::remote::{self, Remote, SCRATCH};
use super::{blocked_call, short_transfer};
use crate::tree::error::{Obstacle, Result, Step};
use crate::tree::procfs::{self, Fields, Stat};

/// A thread that does nothing but read the clock is outside the vDSO at one try in a few.
const MOST_TRIES: u32 = 10_000;

/// Dropping it lets the process run on.
pub struct StoppedProcess {
    pub pid: i32,
    /// The main thread is the first.
    pub threads: Vec<StoppedThread>,
    pub memory: Memory,
    instruction: u64,
}

pub struct StoppedThread {
    pub tracee: Tracee,
    pub registers: Registers,
    pub mask: u64,
}

impl StoppedProcess {
    /// `None` if it has ended.
    pub fn stop(pid: i32) -> Result<Option<Self>> {
        let Some(main) = seize(pid, pid)? else {
            return match procfs::numbers(&format!("/proc/{pid}/task")).map_or(0, |it| it.len()) {
                0 | 1 => Ok(None),
                _ => Err(Obstacle::MainThreadEnded.of(pid)),
            };
        };
        let memory =
            Memory::of(pid).step("open its memory").inspect_err(|_| _ = main.tracee.detach())?;
        let mut process = Self { pid, threads: vec![main], memory, instruction: 0 };
        let vdso = remote::vdso(pid).step("find its vDSO")?;
        process.instruction =
            remote::find_instruction(&process.memory, &vdso).step("read its vDSO")?;
        process.stop_all_threads(&vdso)?;
        for index in 0..process.threads.len() {
            process.hide_stop(index).step("keep its calls going")?;
        }
        Ok(Some(process))
    }

    /// A thread that still runs may start another, so this goes on until it finds no new one.
    fn stop_all_threads(&mut self, vdso: &Range<u64>) -> Result<()> {
        let mut checked = 0;
        let mut ended = Vec::new();
        loop {
            for thread in &mut self.threads[checked..] {
                leave_vdso(self.pid, thread, vdso)?;
            }
            checked = self.threads.len();
            let mut new =
                procfs::numbers(&format!("/proc/{}/task", self.pid)).step("list its threads")?;
            new.retain(|tid| {
                !ended.contains(tid) && self.threads.iter().all(|it| it.tracee.tid != *tid)
            });
            if new.is_empty() {
                return Ok(());
            }
            for tid in new {
                match seize(self.pid, tid)? {
                    Some(thread) => self.threads.push(thread),
                    None => ended.push(tid),
                }
            }
        }
    }

    fn hide_stop(&mut self, index: usize) -> io::Result<()> {
        let tracee = self.threads[index].tracee;
        let mut registers = self.threads[index].registers;
        blocked_call::undo_rewind(&mut registers, &self.memory);
        blocked_call::hide_interruption(&mut registers);
        if let Some(abort) = self.abort_address(tracee, registers.rip) {
            registers.rip = abort;
        }
        self.threads[index].registers = registers;
        if let Some(rest) = short_transfer::rest(&registers, &self.memory) {
            let complete =
                |remote: &Remote| short_transfer::complete(self.pid, registers, rest, remote);
            registers = self.in_thread(index, complete)?;
            self.threads[index].registers = registers;
        }
        tracee.set_registers(&registers)
    }

    /// A restartable sequence that is preempted must begin again. The kernel would see to that, but
    /// not once the thread has made a call of ours.
    fn abort_address(&self, tracee: Tracee, rip: u64) -> Option<u64> {
        let [area, ..] = tracee.rseq()?;
        let section: u64 = self.memory.read(area + 8).ok().filter(|address| *address != 0)?;
        let [_, start, length, abort] = self.memory.read::<[u64; 4]>(section).ok()?;
        (rip.wrapping_sub(start) < length).then_some(abort)
    }

    /// Makes calls in one of its threads, which is as it was afterwards.
    pub fn in_thread<T>(
        &self,
        index: usize,
        work: impl FnOnce(&Remote) -> io::Result<T>,
    ) -> io::Result<T> {
        let StoppedThread { tracee, registers, mask } = self.threads[index];
        tracee.set_signal_mask(u64::MAX)?;
        let mut remote = Remote {
            tracee,
            memory: &self.memory,
            instruction: self.instruction,
            scratch: 0,
            base: registers,
        };
        let result =
            remote.map(0, SCRATCH, libc::PROT_READ | libc::PROT_WRITE).and_then(|scratch| {
                remote.scratch = scratch;
                let result = work(&remote);
                remote.unmap(scratch, SCRATCH).and(result)
            });
        tracee.set_registers(&registers)?;
        tracee.set_signal_mask(mask)?;
        remote::park(tracee)?;
        result
    }
}

impl Drop for StoppedProcess {
    fn drop(&mut self) {
        for thread in &self.threads {
            let _ = thread.tracee.detach();
        }
    }
}

/// `None` if the thread has ended.
fn seize(pid: i32, tid: i32) -> Result<Option<StoppedThread>> {
    let tracee = match Tracee::seize(tid, 0) {
        Ok(tracee) => tracee,
        Err(_) if Stat::read(tid).map_or(true, |stat| stat.has_ended()) => return Ok(None),
        Err(error) => {
            return match Fields::read(tid, "status").and_then(|it| it.number("TracerPid", 10)) {
                Ok(tracer @ 1..) => Err(Obstacle::Traced(tracer as i32).of(pid)),
                _ => Err(error).step(&format!("trace process {pid}")),
            };
        }
    };
    interrupt(pid, tracee).inspect_err(|_| _ = tracee.detach())
}

fn interrupt(pid: i32, tracee: Tracee) -> Result<Option<StoppedThread>> {
    const STEP: &str = "stop a thread";
    loop {
        // It fails if the thread is ending, which the wait then shows.
        let _ = tracee.interrupt();
        match tracee.wait().step(STEP)? {
            Stop::Ended => return Ok(None),
            Stop::Suspended => return Err(Obstacle::Stopped.of(pid)),
            Stop::Parked => break,
            Stop::Signal(signal) => {
                // A signal that it ignores has woken it only because it is traced.
                let mut registers = tracee.registers().step(STEP)?;
                blocked_call::hide_interruption(&mut registers);
                tracee.set_registers(&registers).step(STEP)?;
                tracee.run(signal).step(STEP)?
            }
            Stop::SystemCall | Stop::Event => tracee.run(0).step(STEP)?,
        }
    }
    let registers = tracee.registers().step(STEP)?;
    Ok(Some(StoppedThread { tracee, registers, mask: tracee.signal_mask().step(STEP)? }))
}

/// Another kernel's vDSO has other code, so no thread may be in the middle of this one.
fn leave_vdso(pid: i32, thread: &mut StoppedThread, vdso: &Range<u64>) -> Result<()> {
    const STEP: &str = "stop a thread outside the vDSO";
    for _ in 0..MOST_TRIES {
        if !vdso.contains(&thread.registers.rip) {
            return Ok(());
        }
        thread.tracee.run(0).step(STEP)?;
        std::thread::sleep(std::time::Duration::from_micros(20));
        let stopped = interrupt(pid, thread.tracee)?;
        *thread = stopped.ok_or(io::Error::from_raw_os_error(libc::ESRCH)).step(STEP)?;
    }
    Err(io::Error::from(io::ErrorKind::TimedOut)).step(STEP)
}
