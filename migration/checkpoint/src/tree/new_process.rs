//! A new process under our control, which is emptied and then made into one of the image's.

use std::ffi::OsStr;
use std::io;
use std::ops::Range;
use std::os::fd::RawFd;

use super::error::{Result, Step};
use super::memory::vdso::Vdso;
use super::trace::memory::Memory;
use super::trace::ptrace::{Stop, Tracee};
use super::trace::registers::Registers;
use super::trace::remote::{self, Remote, SCRATCH};
use super::{procfs, sys};
use crate::mapping::PAGE;

/// Whatever it starts is ours too, and none outlives a restorer that dies.
const OPTIONS: i32 = libc::PTRACE_O_TRACEFORK
    | libc::PTRACE_O_TRACECLONE
    | libc::PTRACE_O_TRACEEXEC
    | libc::PTRACE_O_EXITKILL;

const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;

/// Far from a program's heap, which grows up, and from its mappings, which grow down.
const SEARCH_FROM: u64 = 0x2000_0000_0000;

/// The ids that the restored processes and threads get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ids {
    /// Whichever are free.
    New,
    /// Their old ones. That takes a [`container`](super::container), in which nothing else starts
    /// a process or a thread during the restore.
    Old,
}

impl Ids {
    /// Asks for this id for the next process or thread.
    pub(super) fn choose_next(self, old: i32) -> Result<()> {
        if self == Self::New {
            return Ok(());
        }
        let last = old.saturating_sub(1).to_string();
        std::fs::write("/proc/sys/kernel/ns_last_pid", last).step("choose an id")
    }
}

pub struct NewProcess {
    pub main: Tracee,
    pub memory: Memory,
    instruction: u64,
    scratch: u64,
    base: Registers,
}

/// Starts a child of ours that stands still, and has these descriptors.
pub fn fork(inherited: &[RawFd]) -> io::Result<Tracee> {
    let pid = sys::fork_idle(inherited)?;
    let stop = || {
        let tracee = Tracee::seize(pid, OPTIONS)?;
        tracee.interrupt()?;
        expect_parked(tracee)
    };
    stop().inspect_err(|_| {
        sys::signal_thread(pid, libc::SIGKILL);
        Tracee { tid: pid }.wait_for_end();
    })
}

fn expect_parked(tracee: Tracee) -> io::Result<Tracee> {
    match tracee.wait()? {
        Stop::Parked => Ok(tracee),
        other => {
            Err(io::Error::other(format!("a new thread has not stopped as it should: {other:?}")))
        }
    }
}

impl NewProcess {
    /// It must stand still, with all signals blocked.
    pub fn adopt(main: Tracee) -> io::Result<Self> {
        let memory = Memory::of(main.tid)?;
        let instruction = remote::find_instruction(&memory, &remote::vdso(main.tid)?)?;
        let mut new = Self { main, memory, instruction, scratch: 0, base: main.registers()? };
        new.scratch = new.remote().map(0, SCRATCH, READ_WRITE)?;
        Ok(new)
    }

    pub fn remote(&self) -> Remote<'_> {
        self.remote_in(self.main)
    }

    pub fn remote_in(&self, tracee: Tracee) -> Remote<'_> {
        let &Self { ref memory, instruction, scratch, base, .. } = self;
        Remote { tracee, memory, instruction, scratch, base }
    }

    /// Starts a child or a thread, which stands still.
    pub fn clone_with(&self, flags: i32) -> io::Result<Tracee> {
        let tid = self.remote().call(libc::SYS_clone, &[flags as u64])?;
        expect_parked(Tracee { tid: tid as i32 })
    }

    /// Loads a program, and runs none of it. That gives an address space with nothing of ours in
    /// the kernel, and shows debuggers the right file. Without that file, our own will do.
    pub fn exec(self, program: &OsStr) -> io::Result<Self> {
        let remote = self.remote();
        let attempt = |path: &OsStr| {
            let path = remote.put_text(path)?;
            let arguments = path + SCRATCH - 16;
            remote.memory.write(arguments, &[path, 0])?;
            remote.call(libc::SYS_execve, &[path, arguments, arguments + 8])
        };
        attempt(program).or_else(|_| attempt("/proc/self/exe".as_ref()))?;
        Self::adopt(self.main)
    }

    /// Unmaps everything, and leaves only the scratch memory and a vDSO that serves for `old`.
    /// Neither is in the way of the `wanted` addresses.
    pub fn empty(
        &mut self,
        wanted: Vec<Range<u64>>,
        old: &Vdso,
        always_redirect: bool,
    ) -> io::Result<()> {
        let areas = procfs::areas(self.main.tid, "maps")?;
        let mut vdso = Vdso::capture(&areas, &self.memory)?;
        let present = areas.iter().map(|area| area.start..area.end);
        let span = vdso.span();
        let length = SCRATCH + span.end - span.start;
        let free =
            find_gap(wanted.into_iter().chain(present).chain([old.span()]).collect(), length);

        let mut remote = self.remote();
        remote.scratch = remote.map(free, SCRATCH, READ_WRITE)?;
        vdso.move_to(free + SCRATCH, &mut remote)?;
        let top = areas.last().map_or(0, |area| area.end);
        remote.unmap(0, free)?;
        if top > free + length {
            remote.unmap(free + length, top - free - length)?;
        }
        if vdso.is_like(old) && !always_redirect {
            vdso.move_to(old.span().start, &mut remote)?;
        } else {
            old.redirect(&vdso, &remote)?;
        }
        [self.instruction, self.scratch] = [remote.instruction, remote.scratch];
        Ok(())
    }

    /// No call that needs it can be made afterwards.
    pub fn unmap_scratch(&self) -> io::Result<()> {
        self.remote().unmap(self.scratch, SCRATCH)
    }
}

/// The start of a stretch that keeps a page away from all that are taken.
fn find_gap(mut taken: Vec<Range<u64>>, length: u64) -> u64 {
    taken.sort_by_key(|range| range.start);
    let mut start = SEARCH_FROM;
    for range in taken {
        if range.start < start.saturating_add(length + PAGE) {
            start = start.max(range.end.saturating_add(PAGE));
        }
    }
    start
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_gap_touches_nothing_that_is_taken(
            spans in proptest::collection::vec((0u64..200, 1u64..30), 0..20),
            pages in 1u64..20,
        ) {
            let at = |page: u64| SEARCH_FROM - 20 * PAGE + page * PAGE;
            let taken: Vec<_> = spans.iter().map(|(first, count)| at(*first)..at(first + count)).collect();
            let start = find_gap(taken.clone(), pages * PAGE);
            prop_assert!(taken.iter().all(|it| it.end < start || it.start > start + pages * PAGE));
        }
    }
}
