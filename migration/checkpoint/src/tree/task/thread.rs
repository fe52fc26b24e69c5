//! One thread.

use std::io;

use serde::{Deserialize, Serialize};

use super::signals::Pending;
use super::xstate::ExtendedRegisters;
use crate::tree::error::{Obstacle, Result, Step};
use crate::tree::procfs::{Fields, Stat};
use crate::tree::sys::{self, Shared};
use crate::tree::trace::blocked_call;
use crate::tree::trace::ptrace::Tracee;
use crate::tree::trace::registers::Registers;
use crate::tree::trace::remote::{self, Remote};
use crate::tree::trace::stopped::{StoppedProcess, StoppedThread};

const GET_TID_ADDRESS: i32 = 40;

#[derive(Debug, Serialize, Deserialize)]
pub struct Thread {
    pub tid: i32,
    registers: Registers,
    extended: ExtendedRegisters,
    mask: u64,
    pending: Pending,
    own: OwnState,
    robust_list: [u64; 2],
    rseq: Option<[u64; 3]>,
    nice: i32,
    policy: i32,
    real_time_priority: i32,
    no_new_privileges: bool,
}

/// What only the thread itself can ask for.
#[derive(Debug, Serialize, Deserialize)]
struct OwnState {
    name: [u8; 16],
    /// As `stack_t`.
    signal_stack: [u64; 3],
    /// The word that the kernel clears when the thread ends, for `pthread_join`.
    tid_address: u64,
    timer_slack: u64,
    parent_death_signal: i32,
}

impl Thread {
    /// All of a process's threads.
    pub fn capture_all(process: &StoppedProcess) -> Result<Vec<Self>> {
        let ours = Fields::read(std::process::id() as i32, "status").step("read our own status")?;
        (0..process.threads.len()).map(|index| Self::capture(process, index, &ours)).collect()
    }

    fn capture(process: &StoppedProcess, index: usize, ours: &Fields) -> Result<Self> {
        let StoppedThread { tracee, registers, mask } = process.threads[index];
        let tid = tracee.tid;
        let status = Fields::read(tid, "status").step("read a thread's status")?;
        check(process.pid, tid, &status, ours)?;
        let registers = blocked_call::for_new_thread(registers, &process.memory)
            .ok_or_else(|| Obstacle::UnknownWait(tid).of(process.pid))?;
        let capture = || {
            let stat = Stat::read(tid)?;
            io::Result::Ok(Self {
                tid,
                registers,
                extended: ExtendedRegisters::capture(tracee)?,
                mask,
                own: process.in_thread(index, OwnState::capture)?,
                pending: Pending::of_thread(tracee)?,
                robust_list: sys::robust_list(tid)?,
                rseq: tracee.rseq(),
                nice: stat.field(19)?,
                real_time_priority: stat.field(40)?,
                policy: stat.field(41)?,
                no_new_privileges: status.get("NoNewPrivs") == Some("1"),
            })
        };
        capture().step("read a thread's state")
    }

    /// All but its registers. Its process's memory and handlers must be in place.
    pub fn restore(&self, pid: i32, remote: &Remote) -> Result<()> {
        let restore = || {
            self.own.restore(remote)?;
            if self.robust_list[0] != 0 {
                remote.call(libc::SYS_set_robust_list, &self.robust_list)?;
            }
            if let Some([address, length, signature]) = self.rseq {
                remote.call(libc::SYS_rseq, &[address, length, 0, signature])?;
            }
            if self.no_new_privileges {
                remote.prctl(libc::PR_SET_NO_NEW_PRIVS, 1)?;
            }
            self.pending.restore_to_thread(pid, remote)
        };
        restore().step("restore a thread's state")?;
        // A restorer that is nicer than the thread was cannot undo that, and no result depends on it.
        let _ =
            remote.call(libc::SYS_setpriority, &[libc::PRIO_PROCESS.into(), 0, self.nice as u64]);
        if self.policy != libc::SCHED_OTHER {
            let priority =
                remote.put(&self.real_time_priority).step("restore a thread's policy")?;
            let arguments = [0, self.policy as u64, priority];
            remote
                .call(libc::SYS_sched_setscheduler, &arguments)
                .step("give a thread its scheduling policy")?;
        }
        Ok(())
    }

    /// The last step, after which it only has to be let go.
    pub fn restore_registers(&self, tracee: Tracee) -> io::Result<()> {
        self.extended.restore(tracee)?;
        tracee.set_registers(&self.registers)?;
        tracee.set_signal_mask(self.mask)?;
        remote::park(tracee)
    }
}

fn check(pid: i32, tid: i32, status: &Fields, ours: &Fields) -> Result<()> {
    let differs = |keys: [&str; 2]| keys.iter().any(|key| status.get(key) != ours.get(key));
    if differs(["Seccomp", "Seccomp_filters"]) {
        return Err(Obstacle::Seccomp.of(pid));
    } else if differs(["Uid", "Gid"]) {
        return Err(Obstacle::OtherUser.of(pid));
    }
    for (what, name) in
        [(Shared::Descriptors, "descriptors"), (Shared::WorkingFolder, "working folder")]
    {
        if !sys::share(pid, tid, what).step("compare its threads")? {
            return Err(Obstacle::Unshared(name).of(pid));
        }
    }
    Ok(())
}

impl OwnState {
    fn capture(remote: &Remote) -> io::Result<Self> {
        let asking = |option: i32| [option as u64, remote.scratch];
        Ok(Self {
            name: remote.ask(libc::SYS_prctl, &asking(libc::PR_GET_NAME))?,
            signal_stack: remote.ask(libc::SYS_sigaltstack, &[0, remote.scratch])?,
            tid_address: remote.ask(libc::SYS_prctl, &asking(GET_TID_ADDRESS))?,
            timer_slack: remote.prctl(libc::PR_GET_TIMERSLACK, 0)?,
            parent_death_signal: remote.ask(libc::SYS_prctl, &asking(libc::PR_GET_PDEATHSIG))?,
        })
    }

    fn restore(&self, remote: &Remote) -> io::Result<()> {
        remote.prctl(libc::PR_SET_NAME, remote.put(&self.name)?)?;
        // Whether it is on that stack follows from its stack pointer.
        let [base, flags, size] = self.signal_stack;
        let stack = [base, u64::from(flags as u32 & !(libc::SS_ONSTACK as u32)), size];
        remote.call(libc::SYS_sigaltstack, &[remote.put(&stack)?, 0])?;
        remote.call(libc::SYS_set_tid_address, &[self.tid_address])?;
        remote.prctl(libc::PR_SET_TIMERSLACK, self.timer_slack)?;
        remote.prctl(libc::PR_SET_PDEATHSIG, self.parent_death_signal as u64).map(drop)
    }
}
