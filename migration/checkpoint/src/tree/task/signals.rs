//! Signal handlers, and signals that have not been taken yet.

use std::io;

use serde::{Deserialize, Serialize};

use crate::tree::trace::ptrace::Tracee;
use crate::tree::trace::remote::Remote;

/// The kernel's `sigaction` of each signal that can have one.
#[derive(Debug, Serialize, Deserialize)]
pub struct Handlers(Vec<[u64; 4]>);

fn signals() -> impl Iterator<Item = u64> {
    (1..=64).filter(|signal| ![libc::SIGKILL, libc::SIGSTOP].contains(signal)).map(|it| it as u64)
}

impl Handlers {
    pub fn capture(remote: &Remote) -> io::Result<Self> {
        let action = |signal| remote.ask(libc::SYS_rt_sigaction, &[signal, 0, remote.scratch, 8]);
        signals().map(action).collect::<io::Result<_>>().map(Self)
    }

    pub fn restore(&self, remote: &Remote) -> io::Result<()> {
        // The default discards the signals from ended children that were made again.
        remote
            .call(libc::SYS_rt_sigaction, &[libc::SIGCHLD as u64, remote.put(&[0u64; 4])?, 0, 8])?;
        for (signal, action) in signals().zip(&self.0) {
            remote.call(libc::SYS_rt_sigaction, &[signal, remote.put(action)?, 0, 8])?;
        }
        Ok(())
    }
}

/// The `siginfo_t` of each, in order.
#[derive(Debug, Serialize, Deserialize)]
pub struct Pending(Vec<Vec<u8>>);

impl Pending {
    pub fn of_thread(tracee: Tracee) -> io::Result<Self> {
        tracee.pending(false).map(Self)
    }

    pub fn of_process(tracee: Tracee) -> io::Result<Self> {
        tracee.pending(true).map(Self)
    }

    /// A thread sends them to itself, since only then may it name any sender.
    pub fn restore_to_thread(&self, pid: i32, remote: &Remote) -> io::Result<()> {
        self.send(remote, libc::SYS_rt_tgsigqueueinfo, &[pid as u64, remote.tracee.tid as u64])
    }

    /// In its main thread.
    pub fn restore_to_process(&self, remote: &Remote) -> io::Result<()> {
        self.send(remote, libc::SYS_rt_sigqueueinfo, &[remote.tracee.tid as u64])
    }

    fn send(&self, remote: &Remote, call: i64, target: &[u64]) -> io::Result<()> {
        for info in &self.0 {
            let signal = info.first().copied().unwrap_or(0).into();
            remote.call(call, &[target, &[signal, remote.put(info.as_slice())?]].concat())?;
        }
        Ok(())
    }
}
